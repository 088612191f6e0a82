"""The answers to questions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _html
from ._errors import UndecidedError
from ._numbers import Exact, exact, exact_or_text, text
from ._values import Bounds, Reason, Status, Verdict, array, floats, only, read_bounds, read_reason

if TYPE_CHECKING:
    from ._values import Array


@dataclass(frozen=True)
class Piece:
    """A stretch of start times. A decided one claims the times strictly between its ends, or its instant if they are
    equal."""

    lo: Exact
    hi: Exact
    verdict: Verdict


@dataclass(frozen=True)
class Crossing:
    """A bracket in which the truth may change.

    Attributes:
        time: Its ends.
        kind: `"simple"` if the value equals the threshold exactly once, with a derivative that is not zero, and
            `"jump"` if it jumps across once.
    """

    time: Bounds
    kind: Literal["simple", "jump", "unresolved"]


@dataclass(frozen=True)
class Region:
    """A part of a box of parameters, with the verdict throughout it."""

    sides: dict[str, tuple[Exact, Exact]]
    verdict: Verdict


@dataclass(frozen=True)
class Ranges:
    """What is proved about the parameters that are ranges.

    Attributes:
        parameters: The box.
        true_at: Values at which the formula is true. `Model.set` takes them.
        false_at: Values at which it is false.
        spread: The values taken differ by at least this much.
        map: With `map=True`, regions that tile the box.
    """

    parameters: dict[str, tuple[Exact, Exact]]
    true_at: dict[str, Exact] | None
    false_at: dict[str, Exact] | None
    spread: Decimal | None
    map: tuple[Region, ...]


@dataclass(frozen=True, repr=False)
class Result:
    """The answer to one formula from one start.

    As a truth value it is its verdict, and raises `UndecidedError` if that is neither true nor false.

    Attributes:
        name: The property's name, if it has one.
        formula: The formula as written.
        start: The tagged agents' start states, such as `"S"` or `"S,I"`.
        follow: The forms that the tagged molecule was followed through, such as `"L,C"`, if it was.
        at: The start time, if there is just one.
        over: The window of start times.
        sweep: In a sweep, each swept name and its value.
        verdict: `None` for a query such as `P=?`. Over a window, `"false"` means false at some start time.
        value: Encloses the outermost `P` or `R`. For a query over a window, it encloses every value taken.
        robust: Whether the verdict is proved to be the same in every population that is large enough.
        margin: The outermost thresholds may move by less than this without changing the verdict.
        reason: Why the answer is undecided or too wide.
        timeline: For a formula over a window, pieces that tile it.
        crossings: What is proved about the timeline's undecided pieces.
        ranges: What is proved about the parameters that are ranges, if any is.
        warnings: What a reader must know besides, such as that an amount goes below zero.
        unproved: For a verdict of true or false that is not proved robust, the hypothesis that is not proved.
    """

    name: str | None
    formula: str
    start: str
    follow: str | None
    at: Exact | str | None
    over: tuple[Exact, Exact] | None
    sweep: dict[str, Exact | str]
    verdict: Verdict | None
    value: Bounds | None
    robust: bool
    margin: Decimal | None
    reason: Reason | None
    timeline: tuple[Piece, ...]
    crossings: tuple[Crossing, ...]
    ranges: Ranges | None
    _text: str
    # An older pickle lacks the fields from here on, and reads these defaults.
    warnings: tuple[str, ...] = ()
    unproved: Reason | None = None

    def __bool__(self) -> bool:
        if self.verdict in ("true", "false"):
            return self.verdict == "true"
        what = "a query has no verdict" if self.verdict is None else f"the verdict is {self.verdict}"
        raise UndecidedError(f"{what}, so this is neither true nor false:\n{self}")

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return _html.table([_row(self)])


@dataclass(frozen=True, repr=False)
class Results(Sequence[Result]):
    """One `Result` for each formula and start, in order. Where there is only one, its findings are attributes here too.

    As a truth value it says whether all the formulas hold, and raises `UndecidedError` if none is false and some
    result is not true.

    Attributes:
        status: The worst of them.
    """

    status: Status
    _results: tuple[Result, ...]
    _text: str
    _json: str
    _csv: str

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __bool__(self) -> bool:
        if not self._results:
            raise UndecidedError("there is no result, so this is neither true nor false")
        return not any(result.verdict == "false" for result in self) and all(self._results)

    @property
    def _only(self) -> Result:
        return only(self._results, "results", "take one by its index, or ask for one formula from one `start`")

    @property
    def verdict(self) -> Verdict | None:
        """The only result's verdict: `"true"`, `"false"`, `"undecided"`, `"mixed"`, or `None` for a query."""
        return self._only.verdict

    @property
    def value(self) -> Bounds | None:
        """The only result's enclosure."""
        return self._only.value

    @property
    def robust(self) -> bool:
        """Whether the only result's verdict is proved to be the same in every population that is large enough."""
        return self._only.robust

    @property
    def unproved(self) -> Reason | None:
        """The hypothesis that keeps the only result from being proved robust."""
        return self._only.unproved

    @property
    def margin(self) -> Decimal | None:
        """How far the only result's thresholds may move."""
        return self._only.margin

    @property
    def reason(self) -> Reason | None:
        """Why the only result is undecided or too wide."""
        return self._only.reason

    @property
    def timeline(self) -> tuple[Piece, ...]:
        """The only result's timeline."""
        return self._only.timeline

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        """The only result's crossings."""
        return self._only.crossings

    @property
    def ranges(self) -> Ranges | None:
        """What the only result proves about the parameters that are ranges."""
        return self._only.ranges

    @property
    def lo(self) -> Array:
        """The lower end of each value, rounded down. It is `-inf` for a result with no value."""
        return array(floats(result.value)[0] for result in self)

    @property
    def hi(self) -> Array:
        """The upper end of each value, rounded up. It is `inf` for a result with no value."""
        return array(floats(result.value)[1] for result in self)

    def to_json(self) -> str:
        """As `fluidcert check --json` prints them."""
        return self._json

    def to_csv(self) -> str:
        """As `fluidcert check --csv` prints them."""
        return self._csv

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return _html.table([_row(result) for result in self])


def _row(result: Result) -> dict[str, object]:
    def span(lo: Exact, hi: Exact) -> str:
        return f"{text(lo)} to {text(hi)}"

    box = result.ranges.parameters if result.ranges else {}
    return {
        "property": result.name,
        "formula": result.formula,
        "from": result.start,
        "following": result.follow,
        "start time": span(*result.over) if result.over else result.at or None,
        "with": "\n".join(f"{name} = {text(value)}" for name, value in result.sweep.items()),
        "ranges": "\n".join(f"{name} from {span(*side)}" for name, side in box.items()),
        "verdict": result.verdict,
        "value": result.value,
        "margin": result.margin,
        "robust": "yes" if result.robust else result.unproved and f"not proved: {result.unproved.message}",
        "timeline": "\n".join(f"{span(piece.lo, piece.hi)}: {piece.verdict}" for piece in result.timeline),
        "reason": result.reason and result.reason.message,
        "warnings": "\n".join(result.warnings),
    }


def _ends(ends: list[str]) -> tuple[Exact, Exact]:
    return exact(ends[0]), exact(ends[1])


def _sides(data: Any) -> dict[str, tuple[Exact, Exact]]:
    return {name: _ends(side) for name, side in data.items()}


def _point(data: Any) -> dict[str, Exact] | None:
    return None if data is None else {name: exact(value) for name, value in data}


def _read_ranges(data: Any) -> Ranges:
    return Ranges(
        parameters=_sides(data["parameters"]),
        true_at=_point(data["true_at"]),
        false_at=_point(data["false_at"]),
        spread=data["spread"] and Decimal(data["spread"]),
        map=tuple(Region(_sides(region["sides"]), region["verdict"]) for region in data["map"]),
    )


def _read_result(data: Any) -> Result:
    return Result(
        name=data["name"],
        formula=data["formula"],
        start=data["start"],
        follow=data["follow"],
        at=data["at"] and exact_or_text(data["at"]),
        over=data["over"] and _ends(data["over"]),
        sweep={name: exact_or_text(value) for name, value in data["sweep"]},
        verdict=data["verdict"],
        value=data["value"] and read_bounds(data["value"]),
        robust=data["robust"],
        unproved=read_reason(data["unproved"]),
        margin=data["margin"] and Decimal(data["margin"]),
        reason=read_reason(data["reason"]),
        timeline=tuple(Piece(*_ends(time), verdict) for time, verdict in data["timeline"]),
        crossings=tuple(Crossing(read_bounds(time), kind) for time, kind in data["crossings"]),
        ranges=data["ranges"] and _read_ranges(data["ranges"]),
        _text=data["text"].rstrip(),
        warnings=tuple(data["warnings"]),
    )


def read_results(data: Any) -> Results:
    results = tuple(map(_read_result, data["results"]))
    return Results(data["status"], results, data["text"].rstrip(), data["json"], data["csv"])
