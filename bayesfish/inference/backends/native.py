"""Machine code: made from LLVM's intermediate language, stored as bytes, loaded in any process."""

import ctypes
import re
import sys
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm

# A symbol with this prefix is the real function of that name in `scipy.special.cython_special`.
SCIPY_PREFIX = "bayesfish_scipy_"
# What LLVM may call in place of its own operations, although no module declares them.
_IMPLIED = (
    *("exp", "exp2", "log", "log2", "log10", "pow", "ldexp", "sqrt", "sin", "cos", "fabs", "fmod"),
    *("floor", "ceil", "trunc", "round", "fma", "sincos", "memcpy", "memmove", "memset"),
)


@dataclass(frozen=True)
class MachineCode:
    """An object file, and the symbols that it needs from the process."""

    binary: bytes
    needs: list[str]


def processor() -> list[str]:
    """Return the system, processor and instruction sets that code is compiled for."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return [llvm.get_process_triple(), llvm.get_host_cpu_name(), features]


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = processor()
    target = llvm.Target.from_triple(triple)
    # These relocation models are the ones that LLVM's just-in-time loader supports.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=cpu, features=features, opt=2, reloc=reloc, codemodel="jitdefault", jit=True
    )


def assemble(source: str) -> MachineCode:
    """Optimise and compile a module for this processor."""
    machine, module = _target_machine(), llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_interleaving = False  # the loops are short
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    needs = [f.name for f in module.functions if f.is_declaration and "llvm." not in f.name]
    return MachineCode(machine.emit_object(module), needs)


def _scipy_address(name: str) -> int:
    """Find the double-precision form of a one-argument function that SciPy exports to C."""
    from scipy.special import cython_special

    api = ctypes.pythonapi
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    for exported, capsule in cython_special.__pyx_capi__.items():
        signature = signature_of(capsule)
        named = re.fullmatch(rf"(__pyx_fuse_\d+)?{name}", exported)
        if named and signature.startswith(b"double (double, int"):
            return int(pointer(("PyCapsule_GetPointer", api))(capsule, signature))
    raise OSError(f"SciPy exports no real function {name}.")


def bind_c_functions(library: ctypes.CDLL, needs: list[str]) -> None:
    """Have compiled code take its C functions from this library.

    On Windows, LLVM would find the slower and less exact ones of the legacy msvcrt.dll first.
    """
    for name in {*needs, *_IMPLIED}:
        if function := getattr(library, name, None):
            llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)


class Loaded:
    """Machine code in this process. Its addresses are good as long as this object lasts."""

    def __init__(self, code: MachineCode) -> None:
        machine = _target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        if sys.platform == "win32":
            bind_c_functions(ctypes.CDLL("ucrtbase"), code.needs)
        for name in code.needs:
            if name.startswith(SCIPY_PREFIX):
                llvm.add_symbol(name, _scipy_address(name.removeprefix(SCIPY_PREFIX)))
            elif not llvm.address_of_symbol(name):  # LLVM would end the process
                raise OSError(f"The compiled code needs {name}, which this process lacks.")
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.binary))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        """Return where a function starts."""
        return int(self._engine.get_function_address(function))
