"""Loops, memory and checks in LLVM's intermediate language.

Every value is a double, which holds booleans and integers exactly. Lengths and positions are
64-bit integers.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from bayesfish.inference.backends import native
from bayesfish.inference.backends.lowering import scratch

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
DOUBLES = DOUBLE.as_pointer()
ZERO, ONE = INTEGER(0), INTEGER(1)
_MASKS = "+avx512vl" in native.processor()[2]

Value = Any  # an LLVM value
Position = Sequence[Value]


@dataclass(frozen=True)
class Array:
    """An array as a recipe: `at(position)` emits the code that gives one element."""

    shape: tuple[Value, ...]
    at: Callable[[Position], Value]
    memory: Value = None  # where it is stored, if it is

    @classmethod
    def scalar(cls, value: Value, ndim: int = 0) -> "Array":
        """Return an array of one element."""
        return cls((ONE,) * ndim, lambda _: value)


class Emitter:
    """Writes the body of one function that returns a status: 0, or `failure` if a check fails."""

    def __init__(self, function: ir.Function, failure: int) -> None:
        self._setup = ir.IRBuilder(function.append_basic_block("setup"))
        self._body = function.append_basic_block("body")
        self._exit = function.append_basic_block("exit")
        self.code = ir.IRBuilder(self._body)
        self._status = self.variable(INTEGER(failure))
        self._scratch = self.variable(scratch.EMPTY)
        if "take" not in function.module.globals:
            scratch.declare(function.module)

    def finish(self, status: Value) -> None:
        """End the function: free all memory and return."""
        self.code.store(status, self._status)
        self.code.branch(self._exit)
        self._setup.branch(self._body)
        self.code.position_at_end(self._exit)
        self.call("release", ir.VoidType(), self._scratch)
        self.code.ret(self.code.load(self._status))

    def variable(self, initial: Value) -> Value:
        """Return a slot that holds a constant when the function starts."""
        slot = self._setup.alloca(initial.type)
        self._setup.store(initial, slot)
        return slot

    def call(self, name: str, result: Any, *arguments: Value, pure: bool = False) -> Value:
        """Call a function from outside. A `pure` one may be moved, merged or dropped."""
        module = self.code.module
        if name not in module.globals:
            function = ir.Function(
                module, ir.FunctionType(result, [x.type for x in arguments]), name
            )
            function.attributes.add("nounwind")
            if pure:
                function.attributes.add("readnone")
        return self.code.call(module.globals[name], arguments)

    def require(self, condition: Value) -> None:
        """Leave the function with its failure status unless the condition holds."""
        passed = self.code.append_basic_block()
        self.code.cbranch(condition, passed, self._exit).set_weights([1000, 1])
        self.code.position_at_end(passed)

    @contextmanager
    def loop(self, count: Value) -> Iterator[Value]:
        """Repeat the code emitted inside for each position from 0 up to `count`."""
        code, before = self.code, self.code.block
        test, body, after = (code.append_basic_block() for _ in range(3))
        code.branch(test)
        code.position_at_end(test)
        position = code.phi(INTEGER)
        position.add_incoming(ZERO, before)
        code.cbranch(code.icmp_signed("<", position, count), body, after)
        code.position_at_end(body)
        yield position
        position.add_incoming(code.add(position, ONE), code.block)
        code.branch(test).set_metadata("llvm.loop", self._hints())
        code.position_at_end(after)

    def _hints(self) -> Value:
        """Have a loop's last elements share one masked step, where the processor does that well."""
        module = self.code.module
        hint = module.add_metadata(["llvm.loop.vectorize.predicate.enable", ir.IntType(1)(_MASKS)])
        node = module.add_metadata([INTEGER(len(module.metadata))])
        node.operands = (node, hint)  # LLVM knows a loop's own node by its first operand
        return node

    @contextmanager
    def loops(self, shape: Sequence[Value]) -> Iterator[list[Value]]:
        """Repeat the code emitted inside for each position in an array."""
        with ExitStack() as stack:
            yield [stack.enter_context(self.loop(length)) for length in shape]

    @contextmanager
    def step_of_a_loop(self) -> Iterator[None]:
        """Give back the memory that is taken inside, if it all came from one block."""
        before = self.code.load(self._scratch)
        yield
        after = self.code.load(self._scratch)
        is_same = self.code.icmp_unsigned(
            "==", *(self.code.extract_value(x, 0) for x in (before, after))
        )
        self.code.store(self.code.select(is_same, before, after), self._scratch)

    def size(self, shape: Sequence[Value]) -> Value:
        """Return the number of elements in an array of this shape."""
        total = ONE
        for length in shape:
            total = self.code.mul(total, length)
        return total

    def address(self, array: Array, position: Position) -> Value:
        """Return where one element of a stored array is."""
        offset = ZERO
        for length, place in zip(array.shape, position, strict=True):
            offset = self.code.add(self.code.mul(offset, length), place)
        return self.code.gep(array.memory, [offset], inbounds=True)

    def view(self, memory: Value, shape: Sequence[Value]) -> Array:
        """Return the array that lies at an address, in C order."""
        array: Array = Array(
            tuple(shape), lambda at: self.code.load(self.address(array, at)), memory
        )
        return array

    def allocate(self, shape: Sequence[Value]) -> Array:
        """Return an unfilled array that lasts until the function or a `step_of_a_loop` ends."""
        if all(length is ONE for length in shape):
            return self.view(self.variable(DOUBLE(0)), shape)
        memory = self.call("take", DOUBLES, self._scratch, self.size(shape))
        self.require(self.code.icmp_unsigned("!=", memory, DOUBLES(None)))
        return self.view(memory, shape)

    def store(self, array: Array, memory: Value = None) -> Array:
        """Work out every element, into new memory or at the given address."""
        stored = self.allocate(array.shape) if memory is None else self.view(memory, array.shape)
        with self.loops(array.shape) as position:
            self.code.store(array.at(position), self.address(stored, position))
        return stored

    def integer(self, value: Value) -> Value:
        """Return a double as a length or a position."""
        return self.code.fptosi(value, INTEGER)

    def double(self, value: Value) -> Value:
        """Return a length or a position as a double."""
        return self.code.sitofp(value, DOUBLE)
