"""Curves as arrays, and their plots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._numbers import Exact, exact
from ._values import Reason, Status, array, only, read_reason

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._values import Array

_UNKNOWN = (-math.inf, math.inf)


@dataclass(frozen=True, repr=False)
class Curve:
    """One function, enclosed at some points and between them. Every bound is rounded outwards.

    Attributes:
        name: The population, or the start and the property.
        axis: `"time"`, `"start_time"`, `"horizon"`, or a swept name.
        at: The points of the axis, exactly.
    """

    name: str
    axis: str
    at: tuple[Exact, ...]
    _values: tuple[tuple[float, float], ...]
    _bands: tuple[tuple[float, float], ...]

    @property
    def x(self) -> Array:
        """The nearest float to each point. The bounds are for the exact one."""
        return array(map(float, self.at))

    @property
    def lo(self) -> Array:
        """A lower bound at each point."""
        return array(lo for lo, _ in self._values)

    @property
    def hi(self) -> Array:
        """An upper bound at each point."""
        return array(hi for _, hi in self._values)

    @property
    def band_lo(self) -> Array:
        """A lower bound from each point to the next. It is `-inf` along a sweep, which proves nothing there."""
        return array(lo for lo, _ in self._bands)

    @property
    def band_hi(self) -> Array:
        """An upper bound from each point to the next."""
        return array(hi for _, hi in self._bands)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws the band with Matplotlib, or a bar at each point of a sweep. `style` may give a `color` or a `label`.

        An end with no bound runs to the edge of the axes as they are at the time.
        """
        return _plot([self], ax, style)

    def __repr__(self) -> str:
        return f"<fluidcert.Curve {self.name!r}: {len(self.at)} points along {self.axis}>"


@dataclass(frozen=True, repr=False)
class Curves(Mapping[str, Curve]):
    """Maps the name of each curve to its `Curve`. Where there is only one, its arrays are attributes here too.

    Attributes:
        axis: `"time"`, `"start_time"`, `"horizon"`, or a swept name.
        status: `"holds"` if all points are as narrow as asked, and else `"open"`.
        reason: Why a point is too wide or missing.
    """

    axis: str
    status: Status
    reason: Reason | None
    _curves: dict[str, Curve]
    _json: str
    _csv: str
    _svg: str

    def __getitem__(self, name: str) -> Curve:
        return self._curves[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @property
    def _only(self) -> Curve:
        remedy = self.reason.message if self.reason and not self._curves else "take one by its name"
        return only(list(self._curves.values()), "curves", remedy)

    @property
    def x(self) -> Array:
        """The nearest float to each point of the only curve."""
        return self._only.x

    @property
    def lo(self) -> Array:
        """A lower bound at each point of the only curve."""
        return self._only.lo

    @property
    def hi(self) -> Array:
        """An upper bound at each point of the only curve."""
        return self._only.hi

    @property
    def band_lo(self) -> Array:
        """A lower bound from each point of the only curve to the next."""
        return self._only.band_lo

    @property
    def band_hi(self) -> Array:
        """An upper bound from each point of the only curve to the next."""
        return self._only.band_hi

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draws them all with Matplotlib, as `Curve.plot` does, on `ax` or else on the current axes."""
        return _plot(list(self._curves.values()), ax, style)

    def to_json(self) -> str:
        """As `fluidcert curve --json` prints them."""
        return self._json

    def to_csv(self) -> str:
        """A row for each point of each curve, with exact decimals."""
        return self._csv

    def to_svg(self) -> str:
        """A plot that needs no Matplotlib. A notebook shows this one."""
        return self._svg

    def __repr__(self) -> str:
        why = f"; {self.reason.message}" if self.reason else ""
        return f"<fluidcert.Curves along {self.axis}: {list(self)!r:.200}{why}>"

    def _repr_svg_(self) -> str:
        return self._svg


def _current_axes() -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("`plot` needs Matplotlib: run `pip install matplotlib`, or use `to_svg`") from error
    return pyplot.gca()


def _plot(curves: list[Curve], ax: Axes | None, style: dict[str, Any]) -> Axes:
    ax = ax or _current_axes()
    # The finite ends set the view first. Matplotlib would leave out a band with an infinite one.
    colours = [_plot_points(curve, ax, style) for curve in curves]
    ax.autoscale_view()
    bottom, top = sorted(ax.get_ylim())
    for curve, colour in zip(curves, colours):
        if _is_sweep(curve):
            ax.vlines(curve.x, curve.lo.clip(bottom, top), curve.hi.clip(bottom, top), color=colour)
        else:
            lo, hi = (end.clip(bottom, top).repeat(2) for end in (curve.band_lo, curve.band_hi))
            ax.fill_between(curve.x.repeat(2)[1:-1], lo, hi, color=colour, alpha=0.3, linewidth=0)
    if curves:
        ax.set_xlabel(curves[0].axis.replace("start_time", "start time"))
    if len(curves) > 1:
        ax.legend()
    return ax


def _is_sweep(curve: Curve) -> bool:
    return all(band == _UNKNOWN for band in curve._bands)


def _plot_points(curve: Curve, ax: Axes, style: dict[str, Any]) -> Any:
    """Draws both ends at each point, makes room for the band, and gives the colour."""
    look: dict[str, Any] = {"marker": "_", "linestyle": "none"} if _is_sweep(curve) else {"linewidth": 0.8}
    # Matplotlib reads what stands between dollars as TeX.
    look |= {"label": curve.name.replace("$", r"\$")} | style
    (line,) = ax.plot(curve.x, curve.lo, **look)
    look |= {"color": line.get_color(), "label": None}
    ax.plot(curve.x, curve.hi, **look)
    ax.update_datalim([(x, y) for x, band in zip(curve.x, curve._bands) for y in band if math.isfinite(y)])
    return line.get_color()


def _read_curve(data: Any, axis: str) -> Curve:
    def pair(ends: list[str] | None) -> tuple[float, float]:
        return _UNKNOWN if ends is None else (float(ends[0]), float(ends[1]))

    points = data["points"]
    return Curve(
        name=data["name"],
        axis=axis,
        at=tuple(exact(at) for at, _, _ in points),
        _values=tuple(pair(value) for _, value, _ in points),
        _bands=tuple(pair(band) for _, _, band in points[:-1]),
    )


def read_curves(data: Any) -> Curves:
    curves: dict[str, Curve] = {}
    for position, curve in enumerate(data["curves"], start=1):
        # The same question may be asked twice.
        name = curve["name"] if curve["name"] not in curves else f"{curve['name']} #{position}"
        curves[name] = _read_curve(curve, data["axis"])
    reason = read_reason(data["reason"])
    return Curves(data["axis"], data["status"], reason, curves, data["json"], data["csv"], data["svg"])
