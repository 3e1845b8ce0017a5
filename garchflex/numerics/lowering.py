"""Numba's translation to LLVM, with fewer instructions for what kernels do most. The meaning is the same."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler_machinery, lowering, typed_passes

_ZERO, _ONE = ir.Constant(ir.IntType(64), 0), ir.Constant(ir.IntType(64), 1)


def _is_element(array: Any, index: Any) -> bool:
    """Of a contiguous array of floats, by an integer for each axis."""
    axes = list(index) if isinstance(index, types.BaseTuple) else [index]
    plain = isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64
    return plain and len(axes) == array.ndim and all(isinstance(axis, types.Integer) for axis in axes)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def _field(self, array: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(array.name)]
        return self.builder.extract_value(self.loadvar(array.name), model.get_field_position(name))

    def _element(self, array: Any, index: Any) -> Any:
        """Its address; None where Numba must work that out."""
        kind, builder = self.typeof(index.name), self.builder
        if self.context.enable_boundscheck or not _is_element(self.typeof(array.name), kind):
            return None
        given, shape, position = self.loadvar(index.name), self._field(array, "shape"), None
        many = isinstance(kind, types.BaseTuple)
        for axis, axis_kind in enumerate(kind if many else [kind]):
            value = builder.extract_value(given, axis) if many else given
            value = self.context.cast(builder, value, axis_kind, types.intp)
            length = builder.extract_value(shape, axis)
            if axis_kind.signed and getattr(axis_kind, "literal_value", -1) < 0:
                value = builder.select(
                    builder.icmp_signed("<", value, _ZERO), builder.add(value, length), value
                )
            position = builder.add(builder.mul(position, length), value) if axis else value
        return builder.gep(self._field(array, "data"), [position], inbounds=True)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        return self.context.cast(self.builder, self.builder.load(address), types.float64, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), types.float64
        )
        return self.builder.store(number, address)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op == "getattr" and isinstance(self.typeof(expression.value.name), types.Array):
            if field := {"size": "nitems", "shape": "shape"}.get(expression.attr):
                return self._field(expression.value, field)
        return super().lower_expr(result, expression)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # else there are no references to count
            super().delvar(name)

    def debug_print(self, message: str) -> None:
        pass


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "garchflex_lowering", _Lower
