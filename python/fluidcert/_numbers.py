"""Numbers to exact texts, and back."""

from __future__ import annotations

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat, TypeAlias

from ._errors import InputError

Number: TypeAlias = SupportsFloat | str
"""An int, float, Decimal, Fraction or NumPy scalar, or the text of an expression."""

Exact: TypeAlias = Decimal | Fraction
"""A Decimal, or a Fraction where there is no finite decimal."""


def text(number: object) -> str:
    """The number as the command line takes it. A float of any precision gives its shortest decimal."""
    if isinstance(number, str):
        return number
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal):
        raise InputError(f"expected a number or a text, and got {number!r:.80}")
    if isinstance(number, numbers.Rational):
        return str(Fraction(int(number.numerator), int(number.denominator)))
    written = repr(float(number)) if isinstance(number, float) else str(number)
    if "nan" in written.lower():
        raise InputError("expected a number, and got NaN")
    return written.lower().replace("infinity", "inf")


def exact(written: str) -> Exact:
    """Reads a decimal, an infinity or a fraction, without rounding."""
    return Fraction(written) if "/" in written else Decimal(written)


def exact_or_text(written: str) -> Exact | str:
    """The same, but an expression such as `sqrt(2)` stays as it is."""
    is_numeral = written == "inf" or not any(mark.isalpha() and mark != "e" or mark == "_" for mark in written)
    try:
        return exact(written) if is_numeral else written
    except (ValueError, ArithmeticError):
        return written
