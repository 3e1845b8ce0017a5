"""Numba's translation to LLVM, with fewer instructions for what kernels do most. The meaning is the same."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes

_WORD = ir.IntType(64)
_ZERO, _ONE, _ITEM = _WORD(0), _WORD(1), _WORD(8)
_TURN = types.Pair(types.int64, types.boolean)


def array_value(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any]) -> Any:
    """A contiguous vector or matrix of floats, whose memory is another's."""
    fields = {
        "nitems": builder.mul(*shape) if len(shape) == 2 else shape[0],
        "itemsize": _ITEM,
        "data": data,
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, [*(builder.mul(n, _ITEM) for n in shape[1:]), _ITEM]),
    }
    value, model = context.get_constant_null(kind), context.data_model_manager[kind]
    for name, field in fields.items():
        value = builder.insert_value(value, field, model.get_field_position(name))
    return value


def _is_plain(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == types.float64


class _Lower(lowering.Lower):  # type: ignore[misc]
    def _field(self, variable: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        return self.builder.extract_value(self.loadvar(variable.name), model.get_field_position(name))

    def _from_start(self, index: Any, length: Any) -> Any:
        builder = self.builder
        return builder.select(builder.icmp_signed("<", index, _ZERO), builder.add(index, length), index)

    def _address(self, array: Any, index: Any, spare_axes: int = 0) -> Any:
        """Of what an integer for each of the first axes picks out; None where Numba must work that out."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        many = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if many else [index_kind]
        if not (_is_plain(kind) and len(axes) + spare_axes == kind.ndim) or self.context.enable_boundscheck:
            return None
        if not all(isinstance(axis, types.Integer) for axis in axes):
            return None
        given, shape, position = self.loadvar(index.name), self._field(array, "shape"), None
        for number, axis in enumerate(axes):
            value = self.context.cast(
                builder, builder.extract_value(given, number) if many else given, axis, types.intp
            )
            length = builder.extract_value(shape, number)
            if axis.signed and getattr(axis, "literal_value", -1) < 0:
                value = self._from_start(value, length)
            position = builder.add(builder.mul(position, length), value) if number else value
        if spare_axes:
            position = builder.mul(position, builder.extract_value(shape, 1))
        return builder.gep(self._field(array, "data"), [position], inbounds=True)

    def _stretch(self, kind: Any, array: Any, index: Any) -> Any:
        """A vector's slice without a step."""
        builder, length = self.builder, self._field(array, "nitems")
        ends: list[Any] = []
        for name in ("start", "stop"):
            end = self._from_start(self._field(index, name), length)
            least = ends[0] if ends else _ZERO
            end = builder.select(builder.icmp_signed("<", end, least), least, end)
            ends.append(builder.select(builder.icmp_signed(">", end, length), length, end))
        data = builder.gep(self._field(array, "data"), [ends[0]], inbounds=True)
        return array_value(self.context, builder, kind, data, [builder.sub(ends[1], ends[0])])

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        builder, kind = self.builder, self.typeof(array.name)
        if (address := self._address(array, index)) is not None:
            return self.context.cast(builder, builder.load(address), types.float64, result)
        if _is_plain(result) and result.ndim == 1 and _is_plain(kind) and not self.context.enable_nrt:
            if kind.ndim == 1 and self.typeof(index.name) == types.slice2_type:
                return self._stretch(result, array, index)
            if kind.ndim == 2 and (address := self._address(array, index, 1)) is not None:
                length = builder.extract_value(self._field(array, "shape"), 1)
                return array_value(self.context, builder, result, address, [length])
        return super().lower_getitem(result, expression, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), types.float64
        )
        return self.builder.store(number, address)

    def _start_loop(self, result: Any, span: Any) -> Any:
        """The iterator holds where the loop's counter is kept, and its end and step."""
        builder, start = self.builder, self._field(span, "start")
        builder.store(start, counter := cgutils.alloca_once(builder, _WORD))
        value, model = self.context.get_constant_null(result), self.context.data_model_manager[result]
        for name, field in (
            ("iter", counter),
            ("stop", self._field(span, "stop")),
            ("step", self._field(span, "step")),
        ):
            value = builder.insert_value(value, field, model.get_field_position(name))
        return value

    def _next_turn(self, result: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = (self._field(iterator, name) for name in ("iter", "stop", "step"))
        builder.store(builder.add(now := builder.load(counter), step, flags=["nsw"]), counter)
        rising = builder.icmp_signed(">", step, _ZERO)
        going = builder.select(
            rising, builder.icmp_signed("<", now, stop), builder.icmp_signed(">", now, stop)
        )
        return cgutils.make_anonymous_struct(builder, [now, going])

    def lower_expr(self, result: Any, expression: Any) -> Any:
        job = expression.op
        kind = self.typeof(expression.value.name) if job in ("getattr", "getiter", "iternext") else None
        if job == "getattr" and isinstance(kind, types.Array) and expression.attr in ("size", "shape"):
            return self._field(expression.value, "nitems" if expression.attr == "size" else "shape")
        if job == "getiter" and kind == types.range_state64_type:
            return self._start_loop(result, expression.value)
        if job == "iternext" and kind == types.range_iter64_type:
            return self._next_turn(result, expression.value)
        if job in ("pair_first", "pair_second") and self.typeof(expression.value.name) == _TURN:
            return self.builder.extract_value(self.loadvar(expression.value.name), int(job == "pair_second"))
        return super().lower_expr(result, expression)

    def lower_call(self, result: Any, expression: Any) -> Any:
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        kinds = [self.typeof(argument.name) for argument in expression.args]
        if function is len and isinstance(kinds[0], types.Array):
            return self.builder.extract_value(self._field(expression.args[0], "shape"), 0)
        if function is range and result == types.range_state64_type and kinds:
            given = [self._cast_var(argument, types.int64) for argument in expression.args]
            return cgutils.make_anonymous_struct(
                self.builder, [_ZERO, *given, _ONE] if len(given) == 1 else [*given, _ONE][:3]
            )
        return super().lower_call(result, expression)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # else there are no references to count
            super().delvar(name)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "garchflex_lowering", _Lower
