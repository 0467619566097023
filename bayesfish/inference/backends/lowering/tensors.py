"""PyTensor's operations on arrays in LLVM.

An operation that only moves elements about gives a recipe and emits nothing. Arithmetic is folded
into the loop that uses it, unless its result is needed more than once.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from llvmlite import ir
from pytensor.graph import Constant
from pytensor.graph.traversal import io_toposort
from pytensor.scalar import ScalarOp
from pytensor.tensor.elemwise import CAReduce, Elemwise

from bayesfish.inference import stack
from bayesfish.inference.backends.lowering import emitter, scalars
from bayesfish.inference.backends.lowering.emitter import Array, Emitter, Position, Value
from bayesfish.inference.backends.lowering.scalars import apply_scalar

_QUICK_SECANTS = 20
_MOST_SECANTS, _CLOSE = 80, 1e-4  # a last secant follows, from a value as close to zero as this
_UNCHANGED = frozenset(
    [
        "ScalarFromTensor",
        "TensorFromScalar",
        "SpecifyShape",
        "ViewOp",
        "DeepCopyOp",
        "CheckAndRaise",
    ]
)


def lower(emit: Emitter, known: dict[Any, Array], outputs: Sequence[Any]) -> list[Array]:
    """Emit the graph from what is `known`, which grows, to `outputs`; and return the outputs."""
    nodes = io_toposort(list(known), outputs)
    graph = _Graph(emit, known)
    uses = Counter([*outputs, *(x for node in nodes for x in node.inputs)])
    # What a single loop reads once per element need not be stored.
    read_once = {
        x
        for node in nodes
        for x in node.inputs
        if isinstance(node.op, CAReduce)
        or (isinstance(node.op, Elemwise) and _ones(x) == _ones(node.outputs[0]))
    }
    for node in nodes:
        result, (output, *_) = graph.apply(node), node.outputs
        if all(_ones(output)):
            result = Array.scalar(result.at([emitter.ZERO] * len(result.shape)), len(result.shape))
        elif isinstance(node.op, Elemwise) and (uses[output] > 1 or output not in read_once):
            result = emit.store(result)
        graph.known[output] = result
    return [graph.array(output) for output in outputs]


def _ones(variable: Any) -> tuple[bool, ...]:
    """Return which axes are known to have length 1. Only those broadcast."""
    return tuple(length == 1 for length in getattr(variable.type, "shape", ()))


class _Graph:
    """The arrays found so far, and a method for each operation, under its PyTensor name."""

    def __init__(self, emit: Emitter, known: dict[Any, Array]) -> None:
        self.emit, self.code, self.known = emit, emit.code, known

    def apply(self, node: Any) -> Array:
        if len(node.outputs) == 1:
            for kind in type(node.op).__mro__:
                if kind.__name__ in _UNCHANGED:
                    return self.array(node.inputs[0])
                if rule := getattr(self, kind.__name__, None):
                    return rule(node.op, *node.inputs)
        raise NotImplementedError(f"bayesfish has no rule to compile the operation {node.op}.")

    def array(self, variable: Any) -> Array:
        if variable not in self.known:
            if not isinstance(variable, Constant):
                raise LookupError(f"{variable} is not among the graph's inputs.")
            self.known[variable] = self.constant(np.asarray(variable.data, dtype=np.float64))
        return self.known[variable]

    def constant(self, data: np.ndarray) -> Array:
        if data.size == 1:
            return Array.scalar(emitter.DOUBLE(data.item()), data.ndim)
        kind, module = ir.ArrayType(emitter.DOUBLE, data.size), self.code.module
        table = ir.GlobalVariable(module, kind, module.get_unique_name("constant"))
        table.initializer = kind(data.ravel().tolist())
        table.global_constant, table.linkage = True, "private"
        return self.emit.view(
            table.bitcast(emitter.DOUBLES), [emitter.INTEGER(n) for n in data.shape]
        )

    def integer(self, variable: Any) -> Value:
        return self.emit.integer(self.array(variable).at([]))

    def spread(self, variable: Any, shape: Sequence[Value]) -> Callable[[Position], Value]:
        """Check that a variable broadcasts to a shape, and return how to read it there."""
        array, ones = self.array(variable), _ones(variable)
        skipped = len(shape) - len(ones)
        for own, wanted, one in zip(array.shape, shape[skipped:], ones, strict=True):
            if not one and own is not wanted:
                self.emit.require(self.code.icmp_signed("==", own, wanted))
        return lambda at: array.at(
            [emitter.ZERO if o else i for i, o in zip(at[skipped:], ones, strict=True)]
        )

    def elementwise(self, op: ScalarOp, inputs: Sequence[Any]) -> Array:
        shape = [emitter.ONE] * len(_ones(inputs[0]))
        for x in inputs:
            lengths = zip(shape, self.array(x).shape, _ones(x), strict=True)
            shape = [old if one else new for old, new, one in lengths]
        readers = [self.spread(x, shape) for x in inputs]
        is_large = sum(length is not emitter.ONE for length in shape) > 1
        if is_large and (rule := scalars.RULES.get(type(op).__name__)):
            return Array(tuple(shape), lambda at: rule(self.emit, readers[0](at)))
        return Array(
            tuple(shape), lambda at: apply_scalar(self.emit, op, *(r(at) for r in readers))
        )

    def Elemwise(self, op: Any, *inputs: Any) -> Array:
        return self.elementwise(op.scalar_op, inputs)

    def ScalarOp(self, op: Any, *inputs: Any) -> Array:
        return self.elementwise(op, inputs)

    def CAReduce(self, op: Any, x: Any) -> Array:
        array, name = self.array(x), type(op.scalar_op).__name__.removeprefix("Scalar")
        reduced = range(x.ndim) if op.axis is None else op.axis
        kept = [axis for axis in range(x.ndim) if axis not in reduced]
        empty = {"Add": 0, "OR": 0, "Mul": 1, "AND": 1, "Maximum": -math.inf, "Minimum": math.inf}
        shape = tuple(array.shape[axis] for axis in kept)
        result = self.emit.store(Array(shape, lambda _: emitter.DOUBLE(empty[name])))
        with self.emit.loops(array.shape) as at:
            total = self.emit.address(result, [at[axis] for axis in kept])
            value, so_far = array.at(at), self.code.load(total)
            if name == "Add" and x.ndim > 1:  # in any order, so that several are added at once
                self.code.store(self.code.fadd(so_far, value, flags=["reassoc"]), total)
            else:
                self.code.store(apply_scalar(self.emit, op.scalar_op, so_far, value), total)
        return result

    def CumOp(self, op: Any, x: Any) -> Array:
        if op.mode != "add" or (op.axis or 0) % x.ndim != x.ndim - 1:
            raise NotImplementedError("bayesfish can compile a running sum on the last axis only.")
        array, total = self.array(x), self.emit.variable(emitter.DOUBLE(0))

        def advance(at: Position) -> Value:
            is_first = self.code.icmp_signed("==", at[-1], emitter.ZERO)
            before = self.code.select(is_first, emitter.DOUBLE(0), self.code.load(total))
            self.code.store(self.code.fadd(before, array.at(at)), total)
            return self.code.load(total)

        return self.emit.store(Array(array.shape, advance))

    def Reshape(self, op: Any, x: Any, lengths: Any) -> Array:
        code, stored = self.code, self.emit.store(self.array(x))
        given = [
            self.emit.integer(self.array(lengths).at([emitter.INTEGER(i)])) for i in range(op.ndim)
        ]
        size, stated = self.emit.size(stored.shape), self.emit.size(given)
        self.emit.require(code.icmp_signed("!=", stated, emitter.ZERO))
        rest = code.sdiv(size, code.neg(stated))  # what a length of -1 stands for
        shape = [code.select(code.icmp_signed("<", n, emitter.ZERO), rest, n) for n in given]
        self.emit.require(code.icmp_signed("==", self.emit.size(shape), size))
        return self.emit.view(stored.memory, shape)

    def DimShuffle(self, op: Any, x: Any) -> Array:
        array, order = self.array(x), list(op.new_order)
        return Array(
            tuple(emitter.ONE if axis == "x" else array.shape[axis] for axis in order),
            lambda at: array.at(
                [at[order.index(a)] if a in order else emitter.ZERO for a in range(x.ndim)]
            ),
        )

    def Alloc(self, op: Any, x: Any, *lengths: Any) -> Array:
        shape = tuple(self.integer(length) for length in lengths)
        return Array(shape, self.spread(x, shape))

    def ARange(self, op: Any, *ends: Any) -> Array:
        code, number = self.code, emitter.DOUBLE
        start, stop, step = (self.array(x).at([]) for x in ends)
        count = code.fadd(code.fdiv(code.fsub(stop, start), step), number(1 - 1e-9))
        count = code.select(code.fcmp_ordered(">", count, number(0)), count, number(0))
        shape = (self.emit.integer(count),)
        return Array(shape, lambda at: code.fadd(start, code.fmul(step, self.emit.double(at[0]))))

    def Shape_i(self, op: Any, x: Any) -> Array:
        return Array.scalar(self.emit.double(self.array(x).shape[op.i]))

    def Shape(self, op: Any, x: Any) -> Array:
        return self.vector([self.emit.double(length) for length in self.array(x).shape])

    def MakeVector(self, op: Any, *elements: Any) -> Array:
        return self.vector([self.array(x).at([]) for x in elements])

    def vector(self, elements: Sequence[Value]) -> Array:
        result = self.emit.allocate([emitter.INTEGER(len(elements))])
        for i, element in enumerate(elements):
            self.code.store(element, self.emit.address(result, [emitter.INTEGER(i)]))
        return result

    def Subtensor(self, op: Any, x: Any, *indices: Any) -> Array:
        array = self.array(x)
        shape, source = self.select(array, op, indices)
        return Array(shape, lambda at: array.at(source(at)))

    def IncSubtensor(self, op: Any, x: Any, y: Any, *indices: Any) -> Array:
        if getattr(op, "ignore_duplicates", False) and not op.set_instead_of_inc:
            raise NotImplementedError("bayesfish can't compile an increment that ignores repeats.")
        result = self.emit.store(self.array(x))
        shape, target = self.select(result, op, indices)
        read = self.spread(y, shape)
        with self.emit.loops(shape) as at:
            place, value = self.emit.address(result, target(at)), read(at)
            if not op.set_instead_of_inc:
                value = self.code.fadd(self.code.load(place), value)
            self.code.store(value, place)
        return result

    AdvancedSubtensor = AdvancedSubtensor1 = Subtensor
    AdvancedIncSubtensor = AdvancedIncSubtensor1 = IncSubtensor

    def select(
        self, array: Array, op: Any, inputs: Sequence[Any]
    ) -> tuple[tuple[Value, ...], Callable[[Position], Position]]:
        """Return an indexing's shape, and the way from its positions to the array's.

        Each axis takes a slice, an integer, or, on one axis at most, a vector of integers.
        """
        indices = stack.indices_of(op, inputs)
        picks = [x for x in indices if not isinstance(x, slice)]
        ranks = [len(_ones(x)) for x in picks]
        if (any(ranks) and ranks != [1]) or any(x.dtype == "bool" for x in picks):
            raise NotImplementedError("bayesfish can compile indexing by one integer vector only.")
        indices += [slice(None)] * (len(array.shape) - len(indices))
        axes = [self.axis(index, n) for index, n in zip(indices, array.shape, strict=True)]

        def source(at: Position) -> Position:
            places = iter(at)
            return [find([] if n is None else [next(places)]) for n, find in axes]

        return tuple(n for n, _ in axes if n is not None), source

    def axis(self, index: Any, length: Value) -> tuple[Value, Callable[[Position], Value]]:
        """Return the length that an index leaves an axis, or None, and the way to its positions."""
        code = self.code

        def from_end(place: Value) -> Value:
            return code.select(
                code.icmp_signed("<", place, emitter.ZERO), code.add(place, length), place
            )

        def pick(at: Position) -> Value:
            place = from_end(self.emit.integer(picks.at(at)))
            self.emit.require(code.icmp_unsigned("<", place, length))
            return place

        def within(place: Value, low: Value, high: Value) -> Value:
            place = code.select(code.icmp_signed("<", place, low), low, place)
            return code.select(code.icmp_signed(">", place, high), high, place)

        if not isinstance(index, slice):
            picks = self.array(index)
            return picks.shape[0] if picks.shape else None, pick
        step = 1 if index.step is None else getattr(index.step, "data", None)
        if step not in (1, -1):
            raise NotImplementedError("bayesfish can compile slices in steps of 1 and -1 only.")
        low, high = (
            (emitter.ZERO, length)
            if step == 1
            else (emitter.INTEGER(-1), code.sub(length, emitter.ONE))
        )
        start, stop = (
            end if given is None else within(from_end(self.integer(given)), low, high)
            for given, end in zip((index.start, index.stop), (low, high)[:: int(step)], strict=True)
        )
        direction = emitter.INTEGER(int(step))
        count = within(code.mul(code.sub(stop, start), direction), emitter.ZERO, length)
        return count, lambda at: code.add(start, code.mul(at[0], direction))

    def BandedSolve(self, op: Any, band: Any, right: Any) -> Array:
        code, entries = self.code, self.emit.store(self.array(band))
        (size, width), given = entries.shape, self.array(right)
        self.emit.require(code.icmp_signed("==", given.shape[0], size))
        # Zeros after the end spare the loops a test.
        x = self.emit.store(Array((code.add(size, width),), lambda _: emitter.DOUBLE(0)))
        total = self.emit.variable(emitter.DOUBLE(0))
        with self.emit.loop(size) as step:
            i = step if op.transposed else code.sub(code.sub(size, emitter.ONE), step)
            code.store(code.fadd(x.at([i]), given.at([i])), total)
            with self.emit.loop(width) as turn:
                k = turn if op.transposed else code.sub(code.sub(width, emitter.ONE), turn)
                other = self.emit.address(x, [code.add(code.add(i, k), emitter.ONE)])
                source, target = (total, other) if op.transposed else (other, total)
                product = code.fmul(entries.at([i, k]), code.load(source))
                code.store(code.fsub(code.load(target), product), target)
            code.store(code.load(total), self.emit.address(x, [i]))
        return self.emit.view(x.memory, [size])

    def Recurrence(self, op: Any, first: Any, *parameters: Any) -> Array:
        steps = next(self.array(x).shape[0] for x in parameters if x.ndim)
        readers = [self.spread(x, [steps]) for x in parameters]
        free = [pt.dscalar() for _ in range(len(parameters) + 1)]
        stepped = op.step(*free)
        path = self.emit.allocate([self.code.add(steps, emitter.ONE)])
        start = self.emit.address(path, [steps if op.backward else emitter.ZERO])
        self.code.store(self.array(first).at([]), start)
        with self.emit.loop(steps) as i:
            t = self.code.sub(self.code.sub(steps, emitter.ONE), i) if op.backward else i
            old, new = (t, self.code.add(t, emitter.ONE))[:: -1 if op.backward else 1]
            values = [path.at([old]), *(read([t]) for read in readers)]
            known = dict(zip(free, map(Array.scalar, values), strict=True))
            (result,) = lower(self.emit, known, [stepped])
            self.code.store(result.at([]), self.emit.address(path, [new]))
        return path

    def VectorRecurrence(self, op: Any, first: Any, *parameters: Any) -> Array:
        emit, code, start = self.emit, self.code, self.array(first)
        free, stepped = op.one_step(first.type, *(x.type for x in parameters))
        given = [
            x if x.memory or not x.shape else emit.store(x) for x in map(self.array, parameters)
        ]
        steps = given[0].shape[0]
        for x in given[1 : op.varying]:
            emit.require(code.icmp_signed("==", x.shape[0], steps))
        path = emit.allocate([code.add(steps, emitter.ONE), *start.shape])

        def row(matrix: Array, t: Value) -> Array:
            memory = emit.address(matrix, [t, emitter.ZERO])
            return emit.view(memory, [emitter.ONE, matrix.shape[1]])

        emit.store(start, row(path, steps if op.backward else emitter.ZERO).memory)
        with emit.loop(steps) as i, emit.step_of_a_loop():
            t = code.sub(code.sub(steps, emitter.ONE), i) if op.backward else i
            old, new = (t, code.add(t, emitter.ONE))[:: -1 if op.backward else 1]
            values = [row(path, old), *(row(x, t) for x in given[: op.varying])]
            known = dict(zip(free, [*values, *given[op.varying :]], strict=True))
            (result,) = lower(emit, known, [stepped])
            emit.require(code.icmp_signed("==", result.shape[1], start.shape[0]))
            emit.store(result, row(path, new).memory)
        return path

    def Root(self, op: Any, guess: Any, *parameters: Any) -> Array:
        """Take secants; or, where one leaves the bracket or they are slow, its middle."""
        emit, code, number = self.emit, self.code, emitter.DOUBLE
        free, result = op.one_step(*(x.type for x in (guess, *parameters)))
        given = [
            x if x.memory or not x.shape else emit.store(x) for x in map(self.array, parameters)
        ]
        starts = (0, math.inf, 0, -1, 0, 1)
        low, high, last, at_last, now, is_open = (emit.variable(number(x)) for x in starts)
        code.store(self.array(guess).at([]), now)
        less = partial(code.fcmp_ordered, "<")
        with (
            emit.loop(emitter.INTEGER(_MOST_SECANTS)) as step,
            code.if_then(less(number(0), code.load(is_open))),
            emit.step_of_a_loop(),
        ):
            x = code.load(now)
            (found,) = lower(
                emit, dict(zip(free, [Array.scalar(x), *given], strict=True)), [result]
            )
            y = found.at([])
            code.store(x, code.select(less(y, number(0)), low, high))
            slope = code.fdiv(code.fsub(y, code.load(at_last)), code.fsub(x, code.load(last)))
            secant, ends = code.fsub(x, code.fdiv(y, slope)), (code.load(low), code.load(high))
            middle = code.fmul(code.fadd(*ends), number(0.5))
            middle = code.select(less(middle, number(math.inf)), middle, code.fadd(x, x))
            is_far = less(number(_CLOSE**2), code.fmul(y, y))
            is_inside = code.and_(less(ends[0], secant), less(secant, ends[1]))
            is_slow = code.icmp_signed(">", step, emitter.INTEGER(_QUICK_SECANTS))
            is_inside = code.and_(is_inside, code.not_(code.and_(is_slow, is_far)))
            following = code.select(is_inside, secant, code.select(is_far, middle, x))
            for value, slot in ((x, last), (y, at_last), (following, now)):
                code.store(value, slot)
            code.store(code.uitofp(is_far, number), is_open)
        return Array.scalar(code.load(now))
