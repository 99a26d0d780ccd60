"""Explicit vectors of ``LANES`` numbers for Numba kernels. LLVM lowers them for any CPU.

Vectors take ``+ - * / ^ < ==`` and ``abs``, and a scalar operand is broadcast. Integer sums
saturate. The functions marked ``@_operation`` exist only inside kernels, and check no bounds.

Numba does not notice a change here: after one, delete the ``__pycache__`` beside this file.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from risflow import Array

LANES = 32
_INDEX = ir.IntType(32)


def vectors(count: int, dtype: Any) -> Array:
    """Zeroed room for ``count`` vectors, aligned to a cache line."""
    size = count * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(count, LANES)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


_MASK = _Vector(types.boolean)


class _Call:
    """One call being compiled: its IR builder, its arguments and their types."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.ir, self.kinds, self.values = context, builder, signature.args, values
        self.kind = _same(*self.kinds) or signature.return_type
        self.real = isinstance(getattr(self.kind, "dtype", None), types.Float)
        self.result = signature.return_type

    def scalar(self, index: int, dtype: Any) -> Any:
        return self.context.cast(self.ir, self.values[index], self.kinds[index], dtype)

    def vector(self, index: int, dtype: Any = None) -> Any:
        """An argument as a vector, broadcast if it is a scalar."""
        if isinstance(self.kinds[index], _Vector):
            return self.values[index]
        value = self.scalar(index, dtype or self.kind.dtype)
        empty = ir.VectorType(value.type, LANES)(ir.Undefined)
        return self.shuffle(self.ir.insert_element(empty, value, _INDEX(0)), empty, [0] * LANES)

    def shuffle(self, first: Any, second: Any, order: Any) -> Any:
        return self.ir.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(list(order)))

    def compare(self, sign: str, left: Any, right: Any) -> Any:
        return (self.ir.fcmp_ordered if self.real else self.ir.icmp_signed)(sign, left, right)

    def pick(self, sign: str, left: Any, right: Any) -> Any:
        return self.ir.select(self.compare(sign, left, right), left, right)

    def integers(self, vector: Any) -> Any:
        return self.ir.bitcast(vector, ir.VectorType(ir.IntType(self.kind.dtype.bitwidth), LANES))

    def address(self, stride: int) -> Any:
        array = self.context.make_array(self.kinds[0])(self.context, self.ir, self.values[0])
        offset = self.scalar(1, types.intp)
        start = self.ir.gep(array.data, [self.ir.mul(offset, offset.type(stride))])
        vector = self.context.get_value_type(_Vector(self.kinds[0].dtype))
        return self.ir.bitcast(start, vector.as_pointer())


def _same(*kinds: Any) -> Any:
    """The type of the last vector among the arguments."""
    return next((kind for kind in reversed(kinds) if isinstance(kind, _Vector)), None)


def _operation(arity: int, result: Any = _same, *names: Any) -> Callable[[Any], Any]:
    """Make ``emit``, or the operators in ``names``, callable in kernels."""

    def infer(*kinds: Any) -> Any:
        if names and not _same(*kinds):
            return None
        return result if isinstance(result, types.Type) else result(*kinds)

    typers = [lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c)]
    plain = [(types.Any,) * arity]
    mixed = [(_Vector,) * arity, (_Vector, types.Number), (types.Number, _Vector)]

    def register(emit: Any) -> Any:
        for name in names or [emit]:
            type_callable(name)(lambda context: typers[arity - 1])
            for pattern in mixed if names else plain:
                lower_builtin(name, *pattern)(lambda *call: emit(_Call(*call)))
        return emit

    return register


def _sum(call: _Call, real: Any, integer: str) -> Any:
    left, right = call.vector(0), call.vector(1)
    if call.real:
        return real(left, right, flags=["contract"])
    name = f"llvm.{integer}.sat.v{LANES}i{call.kind.dtype.bitwidth}"
    signature = ir.FunctionType(left.type, [left.type] * 2)
    function = cgutils.get_or_insert_function(call.ir.module, signature, name)
    return call.ir.call(function, [left, right])


@_operation(2, _same, operator.add, operator.iadd)
def _add(call: _Call) -> Any:
    return _sum(call, call.ir.fadd, "sadd")


@_operation(2, _same, operator.sub)
def _subtract(call: _Call) -> Any:
    return _sum(call, call.ir.fsub, "ssub")


@_operation(2, _same, operator.mul, operator.imul)
def _multiply(call: _Call) -> Any:
    """For int16: a magnitude x times a fraction f given as 2^15 f, as floor((x + 1/2) f)."""
    build, left, right = call.ir, call.vector(0), call.vector(1)
    if call.real:
        return build.fmul(left, right, flags=["contract"])
    wide = ir.VectorType(_INDEX, LANES)
    odd = build.add(build.add(left, left), left.type([1] * LANES))
    product = build.mul(build.zext(odd, wide), build.zext(right, wide))
    return build.trunc(build.lshr(product, wide([16] * LANES)), left.type)


@_operation(2, _same, operator.truediv)
def _divide(call: _Call) -> Any:
    return call.ir.fdiv(call.vector(0), call.vector(1))


@_operation(2, _same, operator.xor, operator.ixor)
def _xor(call: _Call) -> Any:
    left, right = call.vector(0), call.vector(1)
    return call.ir.bitcast(call.ir.xor(call.integers(left), call.integers(right)), left.type)


@_operation(1, _same, operator.neg)
def _negate(call: _Call) -> Any:
    return (call.ir.fneg if call.real else call.ir.neg)(call.values[0])


@_operation(1, _same, abs)
def _absolute(call: _Call) -> Any:
    value = call.values[0]
    if not call.real:
        return call.pick(">", value, call.ir.neg(value))
    bits, rest = call.integers(value), 2 ** (call.kind.dtype.bitwidth - 1) - 1
    return call.ir.bitcast(call.ir.and_(bits, bits.type([rest] * LANES)), value.type)


@_operation(2, _MASK, operator.lt)
def _less(call: _Call) -> Any:
    return call.compare("<", call.vector(0), call.vector(1))


@_operation(2, _MASK, operator.eq)
def _equal(call: _Call) -> Any:
    return call.compare("==", call.vector(0), call.vector(1))


@_operation(2)
def minimum(call: _Call) -> Any:
    return call.pick("<", call.vector(0), call.vector(1))


@_operation(2)
def maximum(call: _Call) -> Any:
    return call.pick(">", call.vector(0), call.vector(1))


@_operation(3)
def where(call: _Call) -> Any:
    """``where(mask, a, b)``, as in NumPy."""
    return call.ir.select(call.values[0], call.vector(1), call.vector(2))


@_operation(1, _MASK)
def negative(call: _Call) -> Any:
    """The mask of lanes whose sign bit is set."""
    bits = call.integers(call.values[0])
    return call.ir.icmp_signed("<", bits, bits.type(None))


@_operation(1, types.int64)
def to_flags(call: _Call) -> Any:
    """A mask as an integer, with lane 0 in the lowest bit."""
    return call.ir.zext(call.ir.bitcast(call.values[0], ir.IntType(LANES)), ir.IntType(64))


@_operation(1, _MASK)
def to_mask(call: _Call) -> Any:
    """The inverse of ``to_flags``."""
    flags = call.ir.trunc(call.scalar(0, types.int64), ir.IntType(LANES))
    return call.ir.bitcast(flags, call.context.get_value_type(_MASK))


@_operation(2, lambda array, value: _Vector(array.dtype))
def full(call: _Call) -> Any:
    """``full(array, value)``: a constant vector of the array's type."""
    return call.vector(1)


@_operation(2, lambda array, row: _Vector(array.dtype))
def load(call: _Call) -> Any:
    """``load(array, i)``: the i-th vector of a contiguous array."""
    return call.ir.load(call.address(LANES), align=1)


@_operation(3, types.none)
def store(call: _Call) -> Any:
    """``store(array, i, vector)``."""
    call.ir.store(call.values[2], call.address(LANES), align=1)
    return call.context.get_dummy_value()


@_operation(2, lambda array, offset: _Vector(array.dtype))
def load_at(call: _Call) -> Any:
    """``load_at(array, i)``: the vector that starts at the i-th number."""
    return call.ir.load(call.address(1), align=1)


@_operation(3, types.none)
def store_at(call: _Call) -> Any:
    """``store_at(array, i, vector)``."""
    call.ir.store(call.values[2], call.address(1), align=1)
    return call.context.get_dummy_value()


@_operation(2, lambda vector, like: _Vector(like.dtype))
def convert(call: _Call) -> Any:
    """``convert(vector, like)``: to the type of an array or of ``np.int32``, say; truncates."""
    value, target = call.values[0], call.context.get_value_type(call.result)
    if value.type == target:
        return value
    return (call.ir.fptosi if call.real else call.ir.sitofp)(value, target)


@_operation(2, lambda vector, like: _Vector(like.dtype))
def view(call: _Call) -> Any:
    """``view(vector, like)``: the same bits as another type."""
    return call.ir.bitcast(call.values[0], call.context.get_value_type(call.result))


def _halves(call: _Call, order: list[int]) -> Any:
    first, second = call.values
    parts = [call.shuffle(first, second, part) for part in (order[:LANES], order[LANES:])]
    return call.context.make_tuple(call.ir, call.result, parts)


@_operation(2, lambda first, second: types.UniTuple(first, 2))
def zip_lanes(call: _Call) -> Any:
    """``zip_lanes(a, b)``: a0 b0 a1 b1 ..., as two vectors."""
    return _halves(call, [lane + side for lane in range(LANES) for side in (0, LANES)])


@_operation(2, lambda first, second: types.UniTuple(first, 2))
def unzip_lanes(call: _Call) -> Any:
    """The inverse of ``zip_lanes``: the even lanes of two vectors, and the odd ones."""
    return _halves(call, [*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)])


def _fold(call: _Call, join: Any) -> Any:
    value = call.values[0]
    while (half := value.type.count // 2) > 0:
        value = join(*(call.shuffle(value, value, range(at, at + half)) for at in (0, half)))
    return call.ir.extract_element(value, _INDEX(0))


@_operation(1, lambda vector: vector.dtype)
def total(call: _Call) -> Any:
    """The sum over the lanes."""
    return _fold(call, call.ir.fadd)


@_operation(1, lambda vector: vector.dtype)
def largest(call: _Call) -> Any:
    """The maximum over the lanes."""
    return _fold(call, lambda left, right: call.pick(">", left, right))
