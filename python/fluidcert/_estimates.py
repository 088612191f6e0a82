"""Statistical estimates in a finite population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, overload

from . import _html
from ._values import Bounds, Status, only, read_bounds


@dataclass(frozen=True)
class Estimate:
    """The estimate of one outermost `P` or `R` from one start. Nothing in it is proved but `limit`.

    Attributes:
        name: The property's name, if it has one.
        formula: The formula as written.
        start: The tagged agents' start states.
        mean: The mean over the runs, if there is one.
        interval: Its confidence interval.
        limit: Encloses the value in the infinite population.
        runs: The runs that were finished, which are fewer than asked only if the time ran out.
        skipped: Why there is no mean.
    """

    name: str | None
    formula: str
    start: str
    mean: Decimal | None
    interval: Bounds | None
    limit: Bounds | None
    runs: int
    skipped: str | None


@dataclass(frozen=True, repr=False)
class Estimates(Sequence[Estimate]):
    """One `Estimate` for each formula and start. Where there is only one, its figures are attributes here too.

    Attributes:
        status: `"holds"` if every run that was asked for was made, and else `"open"`.
    """

    status: Status
    _estimates: tuple[Estimate, ...]
    _text: str
    _json: str

    @overload
    def __getitem__(self, index: int) -> Estimate: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Estimate]: ...
    def __getitem__(self, index: int | slice) -> Estimate | Sequence[Estimate]:
        return self._estimates[index]

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def _only(self) -> Estimate:
        return only(self._estimates, "estimates", "take one by its index, or ask for one formula from one `start`")

    @property
    def mean(self) -> Decimal | None:
        """The only estimate's mean."""
        return self._only.mean

    @property
    def interval(self) -> Bounds | None:
        """The only estimate's confidence interval."""
        return self._only.interval

    @property
    def limit(self) -> Bounds | None:
        """Encloses the only estimate's value in the infinite population."""
        return self._only.limit

    def to_json(self) -> str:
        """As `fluidcert simulate --json` prints them."""
        return self._json

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        def row(estimate: Estimate) -> dict[str, object]:
            return {
                "property": estimate.name,
                "formula": estimate.formula,
                "from": estimate.start,
                "mean": estimate.mean,
                "confidence interval": estimate.interval,
                "runs": estimate.runs,
                "limit": estimate.limit,
                "skipped": estimate.skipped,
            }

        return _html.table([row(estimate) for estimate in self], "Only the limit is proved.")


def _read_estimate(data: Any) -> Estimate:
    exact = {
        "mean": data["mean"] and Decimal(data["mean"]),
        "interval": data["interval"] and read_bounds(data["interval"]),
        "limit": data["limit"] and read_bounds(data["limit"]),
    }
    return Estimate(**(data | exact))


def read_estimates(data: Any) -> Estimates:
    estimates = tuple(map(_read_estimate, data["estimates"]))
    return Estimates(data["status"], estimates, data["text"].rstrip(), data["json"])
