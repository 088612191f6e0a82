"""The small values that results are made of."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from . import _numbers
from ._errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[np.float64]

Verdict: TypeAlias = Literal["true", "false", "undecided", "mixed"]
"""`"mixed"` is true for some values of the parameters that are ranges, and false for others."""

Status: TypeAlias = Literal["holds", "open", "fails"]
"""How a whole call went. The command line exits with 0, 3 and 1."""

_Item = TypeVar("_Item")

# For an end with no finite decimal, such as 1/3. It is more than the 960 bits that can be asked for.
_DIGITS = 300


@dataclass(frozen=True, repr=False)
class Bounds:
    """A closed range of numbers. `x in bounds` is exact, and `lo, hi = bounds` unpacks it.

    Attributes:
        lo: The lower end. Either end may be infinite, and a value that is proved infinite has both.
        hi: The upper end.
        floats: Both ends, rounded outwards. `float(bounds.lo)` would round to nearest.
    """

    lo: Decimal
    hi: Decimal
    floats: tuple[float, float]

    @property
    def width(self) -> Decimal:
        """At least `hi - lo`."""
        return Decimal(0) if self.lo == self.hi else Context(_DIGITS, ROUND_CEILING).subtract(self.hi, self.lo)

    @property
    def mid(self) -> float:
        """About the middle, as an estimate. It is no bound."""
        return self.floats[0] / 2 + self.floats[1] / 2

    def __contains__(self, number: _numbers.Number) -> bool:
        value = _numbers.exact_or_text(_numbers.text(number))
        if isinstance(value, str):
            raise InputError(f"expected a plain number, and got {value!r:.80}")
        return self.lo <= value <= self.hi

    def __iter__(self) -> Iterator[Decimal]:
        return iter((self.lo, self.hi))

    def __repr__(self) -> str:
        return f"[{_numbers.text(self.lo)}, {_numbers.text(self.hi)}]"


@dataclass(frozen=True)
class Reason:
    """Why a result is undecided, too wide, or not proved robust.

    Attributes:
        kind: Such as `"threshold"`, `"tangency"`, `"coincidence"`, `"limit"` or `"unsettled"`.
        message: The sub-formula, the state and the time.
        suggestions: Nearby thresholds to try.
    """

    kind: str
    message: str
    suggestions: tuple[str, ...]


def _end(written: str, rounding: str) -> Decimal:
    value = _numbers.exact(written)
    return value if isinstance(value, Decimal) else Context(_DIGITS, rounding).divide(*value.as_integer_ratio())


def read_bounds(data: Any) -> Bounds:
    (lo, hi), (below, above) = data["ends"], data["floats"]
    return Bounds(_end(lo, ROUND_FLOOR), _end(hi, ROUND_CEILING), (float(below), float(above)))


def read_reason(data: Any) -> Reason | None:
    return None if data is None else Reason(data["kind"], data["message"], tuple(data["suggestions"]))


def floats(bounds: Bounds | None) -> tuple[float, float]:
    """The ends as floats. Where nothing is known, there is no bound."""
    return (-math.inf, math.inf) if bounds is None else bounds.floats


def array(values: Iterable[float]) -> Array:
    # NumPy takes longer to import than most commands take to run.
    import numpy as np

    return np.fromiter(values, dtype=np.float64)


def only(items: Sequence[_Item], what: str, remedy: str) -> _Item:
    """The one item, for an attribute that stands for that item's."""
    if len(items) != 1:
        raise AttributeError(f"there are {len(items)} {what}, and not one: {remedy}")
    return items[0]
