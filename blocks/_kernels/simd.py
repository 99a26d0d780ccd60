"""Explicit vectors for Numba kernels. LLVM lowers them for any CPU.

Vectors take ``+ - * / ^ < > ==`` and ``abs``, and a scalar operand is broadcast. Integer sums
saturate. The functions marked ``@operation`` exist only inside kernels, and check no bounds.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numpy.typing import DTypeLike

from risflow import Array

from . import LANES as LANES
from .compiling import helper
from .compiling import inlined as inlined
from .lowering import INDEX, Call, Vector, constant, operation, same

_LINE = 64
_ROUNDER = 1.5 * 2**23


def aligned(rows: int, dtype: DTypeLike, columns: int = 0) -> Array:
    """An uninitialised array that starts at a cache line. By default each row is a vector."""
    itemsize = np.dtype(dtype).itemsize
    columns = columns or max(LANES, _LINE // itemsize)
    raw = np.empty(rows * columns * itemsize + _LINE, np.uint8)
    start = -raw.__array_interface__["data"][0] % _LINE
    return raw[start : start - _LINE].view(dtype).reshape(rows, columns)


def vectors(count: int, dtype: DTypeLike) -> Array:
    """Aligned room for ``count`` vectors, zeroed."""
    room = aligned(count, dtype)
    room.fill(0)
    return room


@helper(_nrt=True)
def scratch(rows: int, dtype: Any) -> Array:
    """``vectors`` for use inside a kernel, always with ``LANES`` numbers each."""
    memory = np.zeros((rows + 1) * LANES, dtype)
    start = -np.intp(memory.ctypes.data) % 64 // memory.itemsize
    return memory[start : start + rows * LANES].reshape(rows, LANES)


def _cpu_has(feature: str) -> bool:
    """Whether the processor for which Numba compiles has it."""
    if config.CPU_FEATURES is not None:
        return f"+{feature}" in config.CPU_FEATURES
    try:
        return bool(config.ENABLE_AVX and binding.get_host_cpu_features().get(feature))
    except RuntimeError:  # LLVM cannot tell on every system.
        return False


HAS_MANY_REGISTERS = _cpu_has("avx512f")
"""Whether they hold 32 float32 vectors. Those of AVX2 hold 8, so its kernels sum fewer at once."""


def _line(array: types.Type, *others: types.Type) -> Vector:
    return Vector(array.dtype, max(LANES, 8 * _LINE // array.dtype.bitwidth))


def _mask(*kinds: types.Type) -> Vector:
    return Vector(types.boolean, same(*kinds).lanes)


def _retyped(vector: Vector, like: types.Type) -> Vector:
    return Vector(like.dtype, vector.lanes)


def _sum(call: Call, real: Any, integer: str) -> ir.Value:
    left, right = call.vector(0), call.vector(1)
    if call.real:
        return real(left, right, flags=["contract"])
    name = f"llvm.{integer}.sat.v{call.kind.lanes}i{call.kind.dtype.bitwidth}"
    return call.builtin(name, left.type, left, right)


@operation(2, same, operator.add, operator.iadd)
def _add(call: Call) -> ir.Value:
    return _sum(call, call.ir.fadd, "sadd")


@operation(2, same, operator.sub)
def _subtract(call: Call) -> ir.Value:
    return _sum(call, call.ir.fsub, "ssub")


@operation(2, same, operator.mul, operator.imul)
def _multiply(call: Call) -> ir.Value:
    """In int16 the right operand counts in 2^-15, and the product is rounded."""
    build, left, right = call.ir, call.vector(0), call.vector(1)
    if call.real:
        return build.fmul(left, right, flags=["contract"])
    # LLVM does not find these instructions in the portable form below.
    if _cpu_has("avx512bw"):
        return call.builtin("llvm.x86.avx512.pmul.hr.sw.512", left.type, left, right)
    if _cpu_has("avx2"):
        halves = zip(call.halves(left), call.halves(right), strict=True)
        low, high = (call.builtin("llvm.x86.avx2.pmul.hr.sw", a.type, a, b) for a, b in halves)
        return call.shuffle(low, high, range(call.kind.lanes))
    wide = ir.VectorType(INDEX, call.kind.lanes)
    product = build.mul(build.sext(left, wide), build.sext(right, wide))
    rounded = build.ashr(build.add(product, constant(product, 2**14)), constant(product, 15))
    return build.trunc(rounded, left.type)


@operation(3)
def fused(call: Call) -> ir.Value:
    """``fused(a, b, c)``: a b + c, rounded alike wherever it stands, unlike with operators."""
    name = f"llvm.fmuladd.v{call.kind.lanes}f{call.kind.dtype.bitwidth}"
    return call.builtin(name, call.vector(0).type, *map(call.vector, range(3)))


@operation(2, same, operator.truediv)
def _divide(call: Call) -> ir.Value:
    return call.ir.fdiv(call.vector(0), call.vector(1))


@operation(2, same, operator.xor, operator.ixor)
def _xor(call: Call) -> ir.Value:
    left, right = call.vector(0), call.vector(1)
    if not call.real:
        return call.ir.xor(left, right)
    return call.ir.bitcast(call.ir.xor(call.integers(left), call.integers(right)), left.type)


@operation(2, same, operator.and_)
def _both(call: Call) -> ir.Value:
    return call.ir.and_(call.vector(0), call.vector(1))


@operation(1, same, operator.neg)
def _negate(call: Call) -> ir.Value:
    return (call.ir.fneg if call.real else call.ir.neg)(call.values[0])


@operation(1, same, abs)
def _absolute(call: Call) -> ir.Value:
    value = call.values[0]
    if not call.real:
        return call.pick(">", value, call.ir.neg(value))
    bits, rest = call.integers(value), 2 ** (call.kind.dtype.bitwidth - 1) - 1
    return call.ir.bitcast(call.ir.and_(bits, constant(bits, rest)), value.type)


@operation(1)
def sqrt(call: Call) -> ir.Value:
    name = f"llvm.sqrt.v{call.kind.lanes}f{call.kind.dtype.bitwidth}"
    return call.builtin(name, call.values[0].type, call.values[0])


@operation(2, _mask, operator.lt)
def _less(call: Call) -> ir.Value:
    return call.compare("<", call.vector(0), call.vector(1))


@operation(2, _mask, operator.gt)
def _greater(call: Call) -> ir.Value:
    return call.compare(">", call.vector(0), call.vector(1))


@operation(2, _mask, operator.eq)
def _equal(call: Call) -> ir.Value:
    return call.compare("==", call.vector(0), call.vector(1))


@operation(2)
def minimum(call: Call) -> ir.Value:
    return call.pick("<", call.vector(0), call.vector(1))


@operation(2)
def maximum(call: Call) -> ir.Value:
    return call.pick(">", call.vector(0), call.vector(1))


@operation(2)
def excess(call: Call) -> ir.Value:
    """``excess(a, b)``: max(a - b, 0), where neither is negative. If b is ``None``, just a."""
    if call.kinds[1] == types.none:
        return call.values[0]
    if not call.real:
        return _sum(call, None, "usub")
    difference = call.ir.fsub(call.vector(0), call.vector(1))
    return call.pick(">", difference, constant(difference, 0))


@operation(3)
def where(call: Call) -> ir.Value:
    """``where(mask, a, b)``, as in NumPy. The mask may be flags, as from ``to_flags``."""
    build, lanes, chosen, other = call.ir, call.kind.lanes, call.vector(1), call.vector(2)
    if isinstance(call.kinds[0], Vector):
        return build.select(call.values[0], chosen, other)
    flags = build.trunc(call.scalar(0, types.int64), ir.IntType(lanes))
    mask = build.bitcast(flags, ir.VectorType(ir.IntType(1), lanes))
    # LLVM would join a selection and its store into a masked store, which is slow on AMD's AVX2.
    # Swapping the bytes of the mask changes nothing, but hides that it is one.
    first, second = call.integers(chosen), call.integers(other)
    name = f"llvm.bswap.v{lanes}i{call.kind.dtype.bitwidth}"
    ones = call.builtin(name, first.type, build.sext(mask, first.type))
    return build.bitcast(build.xor(second, build.and_(build.xor(first, second), ones)), other.type)


@operation(1, _mask)
def negative(call: Call) -> ir.Value:
    """The mask of lanes whose sign bit is set."""
    bits = call.integers(call.values[0])
    return call.ir.icmp_signed("<", bits, constant(bits, 0))


@operation(1, types.int64)
def to_flags(call: Call) -> ir.Value:
    """A mask as an integer, with lane 0 in the lowest bit."""
    flags = call.ir.bitcast(call.values[0], ir.IntType(call.kind.lanes))
    return call.ir.zext(flags, ir.IntType(64))


@operation(2, _line)
def full(call: Call) -> ir.Value:
    """``full(array, value)``: a constant vector, of the type that ``load`` gives."""
    return call.vector(1)


@operation(2, _line)
def load(call: Call) -> ir.Value:
    """``load(array, i)``: the i-th vector of a contiguous array."""
    return call.ir.load(call.address(call.kind, call.kind.lanes), align=1)


@operation(3, types.none)
def store(call: Call) -> ir.Value:
    """``store(array, i, vector)``."""
    call.ir.store(call.values[2], call.address(call.kind, call.kind.lanes), align=1)


@operation(2, lambda array, offset: Vector(array.dtype, LANES))
def load_at(call: Call) -> ir.Value:
    """``load_at(array, i)``: ``LANES`` numbers, from the i-th on."""
    return call.ir.load(call.address(call.kind, 1), align=1)


@operation(3, types.none)
def store_at(call: Call) -> ir.Value:
    """``store_at(array, i, vector)``."""
    call.ir.store(call.values[2], call.address(call.kind, 1), align=1)


@operation(2, lambda array, offset: array.dtype)
def load_one(call: Call) -> ir.Value:
    """``load_one(array, i)``: the i-th number of a contiguous array of any shape."""
    return call.ir.load(call.number())


@operation(3, types.none)
def store_one(call: Call) -> ir.Value:
    """``store_one(array, i, number)``."""
    call.ir.store(call.scalar(2, call.kinds[0].dtype), call.number())


@operation(2, lambda array, rows: array)
def skip(call: Call) -> ir.Value:
    """``skip(array, i)``: ``array[i:]``, but with the old shape. For kernels without ``_nrt``."""
    array = call.context.make_array(call.kinds[0])(call.context, call.ir, call.values[0])
    offset = call.ir.mul(call.scalar(1, types.intp), call.ir.extract_value(array.strides, 0))
    start = call.ir.add(call.ir.ptrtoint(array.data, offset.type), offset)
    array.data = call.ir.inttoptr(start, array.data.type)
    return array._getvalue()


@operation(3, lambda vectors, index, vector: vectors)
def replaced(call: Call) -> ir.Value:
    """``replaced(vectors, i, vector)``: a tuple of vectors with another in place i."""
    index, result = call.scalar(1, types.intp), call.values[0]
    for place in range(len(call.kinds[0])):
        is_here = call.ir.icmp_signed("==", index, index.type(place))
        value = call.ir.select(is_here, call.values[2], call.ir.extract_value(result, place))
        result = call.ir.insert_value(result, value, place)
    return result


@operation(2, types.none)
def prefetch(call: Call) -> ir.Value:
    """``prefetch(array, i)``: start to fetch the i-th number, which need not exist."""
    address = call.address(_line(call.kinds[0]), 1)
    call.builtin("llvm.prefetch.p0", ir.VoidType(), address, INDEX(0), INDEX(2), INDEX(1))


@operation(2, _retyped)
def convert(call: Call) -> ir.Value:
    """``convert(vector, like)``: to the type of an array or of ``np.int32``, say; truncates."""
    value, target = call.values[0], call.context.get_value_type(call.result)
    if value.type == target:
        return value
    return (call.ir.fptosi if call.real else call.ir.sitofp)(value, target)


@operation(2, _retyped)
def view(call: Call) -> ir.Value:
    """``view(vector, like)``: the same bits as another type."""
    return call.ir.bitcast(call.values[0], call.context.get_value_type(call.result))


@operation(2, types.none)
def transpose(call: Call) -> ir.Value:
    """``transpose(array, i)``: transpose the square of 16 float32 vectors from the i-th on."""
    first = call.address(_line(call.kinds[0]), LANES)
    places = [call.ir.gep(first, [INDEX(row)]) for row in range(LANES)]
    rows = [call.ir.load(place, align=1) for place in places]
    # Each round swaps one bit of the row's number with that of the lane's, which AVX2 does cheaply.
    for bit in (1, 2, 4, 8):
        order = [lane - bit + LANES if lane & bit else lane for lane in range(LANES)]
        rows = [
            call.shuffle(rows[i & ~bit], rows[i | bit], [lane + (i & bit) for lane in order])
            for i in range(LANES)
        ]
    for row, place in zip(rows, places, strict=True):
        call.ir.store(row, place, align=1)


@operation(2, lambda first, second: types.UniTuple(first, 2))
def zip_lanes(call: Call) -> ir.Value:
    """``zip_lanes(a, b)``: a0 b0 a1 b1 ..., as two vectors."""
    return call.context.make_tuple(call.ir, call.result, call.zip(*call.values))


@operation(2, lambda first, second: types.UniTuple(first, 2))
def unzip_lanes(call: Call) -> ir.Value:
    """The inverse of ``zip_lanes``: the even lanes of two vectors, and the odd ones."""
    first, second = call.values
    parts = [call.shuffle(first, second, range(odd, 2 * call.kind.lanes, 2)) for odd in (0, 1)]
    return call.context.make_tuple(call.ir, call.result, parts)


def _fold(call: Call, join: Any) -> ir.Value:
    value = call.values[0]
    while value.type.count > 1:
        value = join(*call.halves(value))
    return call.ir.extract_element(value, INDEX(0))


@operation(1, lambda vector: vector.dtype)
def total(call: Call) -> ir.Value:
    """The sum over the lanes."""
    return _fold(call, call.ir.fadd)


@operation(1, lambda vector: vector.dtype)
def largest(call: Call) -> ir.Value:
    """The maximum over the lanes."""
    return _fold(call, lambda left, right: call.pick(">", left, right))


@inlined
def clip(value: Any, limit: float) -> Any:
    return minimum(maximum(value, -limit), limit)


@inlined
def nearest(value: Any) -> Any:
    """Round float32 below 2^22 to whole numbers."""
    return (value + _ROUNDER) - _ROUNDER


@inlined
def _power_of_two(exponent: Any) -> Any:
    return view(convert(exponent * 2.0**23 + 127 * 2.0**23, np.int32), np.float32)


@inlined
def exp(value: Any) -> Any:
    """For float32 from -87 to 87."""
    exponent = nearest(value * (1 / math.log(2)))
    x = value - exponent * math.log(2)
    series = 1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720)))
    return (1 + x * (1 + x * (1 / 2 + x * series))) * _power_of_two(exponent)


@inlined
def log(value: Any) -> Any:
    """For float32 from 1e-37 to 1e37. The bits give a power of two, and a series the rest."""
    exponent = nearest(convert(view(value, np.int32), np.float32) * 2.0**-23 - 127)
    power = _power_of_two(exponent)
    x = (value - power) / (value + power)
    square = x * x
    series = x * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return series + exponent * math.log(2)
