"""Memory for the arrays of one call, cut from a few large blocks.

A gradient makes hundreds of short arrays. To ask the system for each takes a third of its time.
"""

from typing import Any

from llvmlite import ir

_INTEGER, _DOUBLES = ir.IntType(64), ir.DoubleType().as_pointer()
# The last block, the first free place in it, and the number of doubles that are left there.
# Each block begins with the address of the one before.
_STATE = ir.LiteralStructType([_DOUBLES, _DOUBLES, _INTEGER])
EMPTY = _STATE(None)
_BLOCK = 7500  # doubles. glibc tidies its heap whenever a block of 64 kB is freed.


def declare(module: ir.Module) -> None:
    """Write `take(state, doubles)`, which gives null if memory runs out, and `release(state)`."""
    malloc = ir.Function(module, ir.FunctionType(_DOUBLES, [_INTEGER]), "malloc")
    free = ir.Function(module, ir.FunctionType(ir.VoidType(), [_DOUBLES]), "free")
    _write_take(module, malloc)
    _write_release(module, free)


def _begin(module: ir.Module, name: str, result: Any, *arguments: Any) -> tuple[Any, list[Any]]:
    """Start a function of the state. Return its builder, and where the state's fields are."""
    function = ir.Function(module, ir.FunctionType(result, [_STATE.as_pointer(), *arguments]), name)
    function.linkage = "private"
    function.attributes.add("noinline")
    code, index = ir.IRBuilder(function.append_basic_block()), ir.IntType(32)
    return code, [code.gep(function.args[0], [index(0), index(i)]) for i in range(3)]


def _link(code: Any, block: Any) -> Any:
    return code.bitcast(block, _DOUBLES.as_pointer())


def _write_take(module: ir.Module, malloc: ir.Function) -> None:
    code, (last, place, left) = _begin(module, "take", _DOUBLES, _INTEGER)
    code.function.return_value.add_attribute("noalias")  # which lets LLVM vectorise the loops
    wanted = code.add(code.function.args[1], _INTEGER(1))  # an empty array gets an address too
    with code.if_then(code.icmp_unsigned(">", wanted, code.load(left)), likely=False):
        is_large = code.icmp_unsigned(">", wanted, _INTEGER(_BLOCK))
        size = code.select(is_large, wanted, _INTEGER(_BLOCK))
        block = code.call(malloc, [code.mul(code.add(size, _INTEGER(2)), _INTEGER(8))])
        with code.if_then(code.icmp_unsigned("==", block, _DOUBLES(None))):
            code.ret(block)
        code.store(code.load(last), _link(code, block))
        code.store(block, last)
        code.store(code.gep(block, [_INTEGER(2)]), place)
        code.store(size, left)
    memory = code.load(place)
    code.store(code.gep(memory, [wanted]), place)
    code.store(code.sub(code.load(left), wanted), left)
    code.ret(memory)


def _write_release(module: ir.Module, free: ir.Function) -> None:
    code, (last, _, _) = _begin(module, "release", ir.VoidType())
    test = code.append_basic_block()
    code.branch(test)
    code.position_at_end(test)
    block = code.load(last)
    with code.if_then(code.icmp_unsigned("!=", block, _DOUBLES(None))):
        code.store(code.load(_link(code, block)), last)
        code.call(free, [block])
        code.branch(test)
    code.ret_void()
