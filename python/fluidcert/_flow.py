"""The populations at one time, or over a window."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from . import _html
from ._values import Bounds, Reason, Status, read_bounds, read_reason


@dataclass(frozen=True)
class Peak:
    """The largest or the least value of a population over a window.

    Attributes:
        value: Encloses it.
        at: Holds every time at which it is taken, or only neared.
    """

    value: Bounds
    at: Bounds


@dataclass(frozen=True, repr=False)
class Flow(Mapping[str, Bounds]):
    """Maps each state, and then each definition, to its enclosure. Over a window, that holds every value taken.

    Attributes:
        largest: Over a window, the largest value of each.
        smallest: Over a window, the least value of each.
        status: `"holds"` if all are as narrow as asked, and else `"open"`.
        reason: Why an amount is too wide, or why there are none.
    """

    largest: dict[str, Peak]
    smallest: dict[str, Peak]
    status: Status
    reason: Reason | None
    _amounts: dict[str, Bounds]
    _text: str
    _json: str

    def __getitem__(self, name: str) -> Bounds:
        if not self._amounts and self.reason:
            raise KeyError(f"no amount is enclosed: {self.reason.message}")
        if isinstance(name, str) and name not in self._amounts:
            # An element may be typed with spaces, as in `Q[slow, 2]`.
            name = name.replace(", ", ",")
        return self._amounts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._amounts)

    def __len__(self) -> int:
        return len(self._amounts)

    def to_json(self) -> str:
        """As `fluidcert flow --json` prints them."""
        return self._json

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        def peak(peak: Peak | None) -> str | None:
            return f"{peak.value} at a time in {peak.at}" if peak else None

        def row(name: str) -> dict[str, object]:
            largest, smallest = peak(self.largest.get(name)), peak(self.smallest.get(name))
            return {"population": name, "amount": self[name], "largest": largest, "smallest": smallest}

        # The lines of the text that are not indented say at what time, and for which ranges.
        notes = [line for line in self._text.splitlines() if line and not line.startswith(" ")]
        if self.reason and not any(self.reason.message in note for note in notes):
            notes.append(self.reason.message)
        return _html.table([row(name) for name in self], *notes)


def _peaks(data: Any) -> dict[str, Peak]:
    return {name: Peak(read_bounds(value), read_bounds(at)) for name, (value, at) in data.items()}


def read_flow(data: Any) -> Flow:
    return Flow(
        largest=_peaks(data["largest"]),
        smallest=_peaks(data["smallest"]),
        status=data["status"],
        reason=read_reason(data["reason"]),
        _amounts={name: read_bounds(amount) for name, amount in data["amounts"].items()},
        _text=data["text"].rstrip(),
        _json=data["json"],
    )
