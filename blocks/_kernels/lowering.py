"""Teach Numba a vector type, and how to compile an operation on it. See ``simd``."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: types.Type, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def same(*kinds: types.Type) -> Any:
    """The type of the last vector among the arguments."""
    return next((kind for kind in reversed(kinds) if isinstance(kind, Vector)), None)


def constant(vector: ir.Value, value: int) -> Any:
    """``value`` in every lane, in the type of ``vector``."""
    return vector.type([value] * vector.type.count)


class Call:
    """One call being compiled: its IR builder, its arguments and their types."""

    def __init__(
        self, context: Any, builder: ir.IRBuilder, signature: Any, values: ir.Value
    ) -> None:
        self.context, self.ir, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type
        self.kind = same(*self.kinds) or self.result
        self.real = isinstance(getattr(self.kind, "dtype", None), types.Float)

    def scalar(self, index: int, dtype: types.Type) -> ir.Value:
        return self.context.cast(self.ir, self.values[index], self.kinds[index], dtype)

    def vector(self, index: int) -> ir.Value:
        """An argument as a vector, broadcast if it is a scalar."""
        if isinstance(self.kinds[index], Vector):
            return self.values[index]
        empty = self.context.get_value_type(self.kind)(ir.Undefined)
        first = self.ir.insert_element(empty, self.scalar(index, self.kind.dtype), INDEX(0))
        return self.shuffle(first, empty, [0] * self.kind.lanes)

    def number(self, stride: int = 1) -> ir.Value:
        """Where the number lies that the arguments (array, index) name."""
        data = self.context.make_array(self.kinds[0])(self.context, self.ir, self.values[0]).data
        index = self.scalar(1, types.intp)
        return self.ir.gep(data, [self.ir.mul(index, index.type(stride))])

    def address(self, kind: Vector, stride: int) -> ir.Value:
        """The same for a vector that starts there."""
        return self.ir.bitcast(self.number(stride), self.context.get_value_type(kind).as_pointer())

    def shuffle(self, first: ir.Value, second: ir.Value, order: Iterable[int]) -> ir.Value:
        lanes = list(order)
        return self.ir.shuffle_vector(first, second, ir.VectorType(INDEX, len(lanes))(lanes))

    def halves(self, vector: ir.Value) -> list[Any]:
        half = vector.type.count // 2
        return [self.shuffle(vector, vector, range(at, at + half)) for at in (0, half)]

    def zip(self, first: ir.Value, second: ir.Value) -> list[Any]:
        size = first.type.count
        order = [lane + side for lane in range(size) for side in (0, size)]
        return [self.shuffle(first, second, order[at : at + size]) for at in (0, size)]

    def compare(self, sign: str, left: ir.Value, right: ir.Value) -> ir.Value:
        return (self.ir.fcmp_ordered if self.real else self.ir.icmp_signed)(sign, left, right)

    def pick(self, sign: str, left: ir.Value, right: ir.Value) -> ir.Value:
        return self.ir.select(self.compare(sign, left, right), left, right)

    def integers(self, vector: ir.Value) -> ir.Value:
        element = ir.IntType(self.kind.dtype.bitwidth)
        return self.ir.bitcast(vector, ir.VectorType(element, self.kind.lanes))

    def builtin(self, name: str, result: Any, *values: ir.Value) -> ir.Value:
        """Call one of LLVM's own functions."""
        signature = ir.FunctionType(result, [value.type for value in values])
        known = self.ir.module.globals.get(name)
        return self.ir.call(known or ir.Function(self.ir.module, signature, name), values)


def operation(arity: int, result: Any = same, *names: Any) -> Callable[[Any], Any]:
    """Make the decorated emitter, or the operators in ``names``, callable in kernels.

    ``result`` is the type of the result, or a function of the arguments' types that gives it.
    """

    def infer(*kinds: types.Type) -> Any:
        if names and not same(*kinds):
            return None
        return result if isinstance(result, types.Type) else result(*kinds)

    typers = [lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c)]
    mixed = [(Vector,) * arity, (Vector, types.Number), (types.Number, Vector)]

    def register(emit: Any) -> Any:
        for name in names or [emit]:
            type_callable(name)(lambda context: typers[arity - 1])
            for pattern in mixed if names else [(types.Any,) * arity]:
                lower_builtin(name, *pattern)(lambda *call: emit(Call(*call)))
        return emit

    return register
