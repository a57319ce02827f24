"""A logarithm without calls or branches.

Most noise densities spend their time in log, and a loop that calls the C library's
cannot be vectorised.
"""

import math

import numba

from wavepos.kernels.intrinsics import from_bits, to_bits

_inline = numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)

_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_ONE = 0x3FF0000000000000
_TWO_TO_52 = 0x4330000000000000
_MANTISSA = (1 << 52) - 1


@_inline
def log(x: float) -> float:
    """Return log x to about 1e-15, by x = 2^k m and log m = 2 atanh((m − 1)/(m + 1))."""
    subnormal = x < 2.0**-1022
    bits = to_bits(x * (2.0**54 if subnormal else 1.0)) + (_ONE - _ROOT_HALF)
    # Planting the exponent in a mantissa converts it to a float, which AVX2 has no other way to.
    exponent = from_bits((bits >> 52) | _TWO_TO_52) - (2.0**52 + 1023)
    exponent -= 54.0 if subnormal else 0.0
    mantissa = from_bits((bits & _MANTISSA) + _ROOT_HALF)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 2 / 11 + square * (2 / 13 + square * (2 / 15 + square * (2 / 17)))
    series = 2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9 + square * series)))
    result = exponent * math.log(2.0) + ratio * (2 + square * series)
    result = result if x < math.inf else x
    result = result if x != 0 else -math.inf
    return result if x >= 0 else math.nan


@_inline
def log1p(x: float) -> float:
    """Return log(1 + x), putting back what the addition rounds off."""
    total = 1 + x
    return log(total) + ((x - (total - 1)) / total if abs(x) < 1 else 0.0)
