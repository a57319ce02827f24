"""The few machine operations that Numba does not spell."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)
_POINTER = types.CPointer(types.float64)

#: ``total = density(points, count, parameters, out)``: fills `out` with log densities.
DENSITY_SIGNATURE = types.float64(_POINTER, types.int64, _POINTER, _POINTER)


def _call(builder: Any, address: Any, *operands: Any) -> Any:
    function = ir.FunctionType(_DOUBLE, [operand.type for operand in operands])
    return builder.call(builder.inttoptr(address, function.as_pointer()), operands)


@intrinsic
def call_density(typing: Any, address: Any, points: Any, parameters: Any, out: Any) -> Any:
    """Call the density at `address`, so that one cached kernel serves every distribution."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        points, parameters, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        )
        return _call(builder, arguments[0], points.data, points.nitems, parameters.data, out.data)

    return types.float64(types.int64, points, parameters, out), generate


@intrinsic
def density_at(typing: Any, address: Any, points: Any, parameters: Any) -> Any:
    """Return the log densities of a tuple of points, which need no array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = [cgutils.alloca_once_value(builder, arguments[1]) for _ in range(2)]
        given, out = (builder.bitcast(each, _DOUBLE.as_pointer()) for each in slots)
        row = context.make_array(parameters)(context, builder, arguments[2]).data
        _call(builder, arguments[0], given, _INTEGER(len(points)), row, out)
        return builder.load(slots[1])

    return points(types.int64, points, parameters), generate


@intrinsic
def larger(typing: Any, first: Any, second: Any) -> Any:
    """Return the maximum of two numbers, neither NaN. Unlike `max`, it vectorises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [_DOUBLE], function)
        return builder.call(maximum, arguments, fastmath=("nnan", "nsz", "reassoc"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def to_bits(typing: Any, number: Any) -> Any:
    """Read a float's bits as an integer."""
    return types.int64(types.float64), lambda _, builder, __, x: builder.bitcast(x[0], _INTEGER)


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """Read an integer's bits as a float."""
    return types.float64(types.int64), lambda _, builder, __, x: builder.bitcast(x[0], _DOUBLE)
