"""Translate a PyTensor graph into one LLVM function.

PyTensor's Numba backend compiles each of a graph's hundreds of operations on its own, which takes
about a minute for a small model, and its code spends most of its time on reference counts. The
graphs of log densities use few kinds of operation, so they are translated directly: `emitter` has
loops and memory, `scalars` the arithmetic, and `tensors` the operations on arrays. A model that
needs another operation gets an error that names it; add its rule, and a case to the tests.
"""
