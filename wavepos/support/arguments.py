"""Checks for the arguments that many functions share."""

from collections.abc import Collection
from numbers import Integral
from typing import Any


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or say why it is not a whole number from `least` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, but is {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, or list the choices that it is not among."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, but is {value!r}.")
    return value


def sign_of(side: str) -> float:
    """Return s in y = f + s·e."""
    return 1.0 if one_of("side", side, ("lower", "upper")) == "lower" else -1.0
