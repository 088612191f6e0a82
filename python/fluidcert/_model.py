"""A model, and what can be asked of it."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _arguments, _native
from ._arguments import Options, Sweep, Texts, Window, at_most_one, effort, window
from ._curves import Curves, read_curves
from ._errors import InputError, ModelWarning
from ._estimates import Estimates, read_estimates
from ._evidence import Certificate, Report, read_certificate, read_report
from ._flow import Flow, read_flow
from ._numbers import Number, text
from ._results import Results, read_results

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """A checked population model, from `load`, `loads` or `from_dict`.

    It never changes, and may be shared between threads. Its pickle holds its spec and its tables, so it needs no file.
    Each call releases the GIL, and stops on Ctrl-C.
    """

    def __init__(self, native: _native.Model) -> None:
        if not isinstance(native, _native.Model):
            raise TypeError("a Model comes from `fluidcert.load`, `fluidcert.loads` or `fluidcert.from_dict`")
        self._native = native

    @property
    def title(self) -> str | None:
        """Its title, if it has one."""
        return self._native.title()

    @property
    def states(self) -> list[str]:
        """The names of its states, in order."""
        return self._native.states()

    @property
    def parameters(self) -> list[str]:
        """The names of its parameters, in order."""
        return self._native.parameters()

    @property
    def spec(self) -> str:
        """The text of its spec, without what `set` has changed. For SBML, it is the spec that it translates to."""
        return self._native.spec()

    @property
    def warnings(self) -> list[str]:
        """Likely slips in it, as the command line prints them."""
        return self._native.warnings()

    def set(self, values: Mapping[str, object] | None = None, /, **more: object) -> Model:
        """A new model with other values for some parameters.

            model.set(beta=2.5, gamma="0.9..1.1")
            model.set({"p[3]": 0.1, "contacts": numpy.eye(3)})

        A value is a number, an expression, a range such as `"2.9..3.1"` or a `Bounds`, or for a family a list, a dict
        or an array. A float means its shortest decimal, so `0.1` is one tenth.
        """
        return Model(self._native.set(_arguments.settings(values) + _arguments.settings(more)))

    def check(
        self,
        formula: Texts = None,
        *,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        over: Window | None = None,
        map: bool = False,
        **options: Unpack[Options],
    ) -> Results:
        """Proves or refutes each formula, and encloses each query.

        Args:
            formula: One or more formulas or queries. With neither this nor `property`, all the model's own are checked.
            property: The names of one or more of the model's own properties.
            start: A state, or `"S,S,R"` for three agents; a list gives a result for each. With none, it is the
                property's own, or else each state in turn.
            follow: The forms that a tagged molecule can take, as `["Ligand", "Complex"]` or `"Ligand,Complex"`.
            at: The start time. The default is 0.
            over: Every start time in a window, such as `(0, 40)` or `(0, math.inf)`.
            map: Where parameters are ranges, also finds the regions in which a formula is true and false.
            options: `width`, `time_width`, `max_bits` and `timeout`; see `Options`.

        Raises:
            InputError: If the question or the model is at fault. An undecided verdict is a result, with a `reason`.
        """
        return self.sweep(
            {}, formula, property=property, start=start, follow=follow, at=at, over=over, map=map, **options
        )

    def sweep(
        self,
        values: Sweep,
        formula: Texts = None,
        *,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        over: Window | None = None,
        map: bool = False,
        **options: Unpack[Options],
    ) -> Results:
        """Does `check` at each combination of `values`, across threads. The last name varies fastest.

            model.sweep({"beta": numpy.arange(1, 4), "T": "1:0.5:3"}, "P=? [ F<=T I ]", start="S")

        A name is a parameter, a constant of a properties file, or a new name that a formula uses.
        """
        asked = _arguments.asked(formula, property, start, follow, at, over, map)
        return read_results(_heeded(self._native.check(asked, _arguments.swept(values), effort(options))))

    def flow(self, at: Number | None = None, *, over: Window | None = None, **options: Unpack[Options]) -> Flow:
        """Encloses the populations.

        Args:
            at: A time, or `math.inf` for the limit.
            over: A window instead, for each population's largest and least value in it.
            options: See `Options`.
        """
        at_most_one(at=at, over=over)
        if (span := window("over", over)) is not None:
            return read_flow(_heeded(self._native.flow_over(span, effort(options))))
        if at is None:
            raise InputError("`flow` needs a time `at`, or a window `over`")
        return read_flow(_heeded(self._native.flow_at(text(at), effort(options))))

    def curve(
        self,
        formula: Texts = None,
        *,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        over: Window | None = None,
        horizon: Window | None = None,
        flow: Window | None = None,
        states: Texts = None,
        sweep: Sweep | None = None,
        points: int | None = None,
        **options: Unpack[Options],
    ) -> Curves:
        """Encloses each query, or the populations, along an axis. The question is given as for `check`.

        Args:
            over: The axis is the start time, in this span.
            horizon: The axis is the path's upper time bound. With no axis, it is the first property's window or bound.
            flow: The axis is time, and the curves are the populations.
            states: With `flow`, the states, definitions or families to enclose. The default is all.
            sweep: A curve for each combination of values. With no other axis, its first name is the axis.
            points: The span is cut into this many equal intervals. The default is 200.
        """
        at_most_one(over=over, horizon=horizon, flow=flow)
        question = {"formula": formula, "property": property, "start": start, "follow": follow, "at": at}
        for name, value in question.items():
            at_most_one(**{name: value}, flow=flow)
        if states is not None and flow is None:
            raise InputError("`states` needs `flow`")
        along: dict[str, object] = {
            "horizon": window("horizon", horizon),
            "flow": window("flow", flow),
            "states": _arguments.texts("states", states),
            "intervals": _arguments.whole("points", points, bits=32),
            "sweep": _arguments.swept(sweep),
        }
        asked = _arguments.asked(formula, property, start, follow, at, over)
        return read_curves(_heeded(self._native.curve(asked, along, effort(options))))

    def simulate(
        self,
        formula: Texts = None,
        *,
        size: int,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        runs: int | None = None,
        seed: int | None = None,
        confidence: Number | None = None,
        max_events: int | None = None,
        **options: Unpack[Options],
    ) -> Estimates:
        """Estimates each outermost `P` or `R` in a finite population, by exact stochastic simulation.

        Args:
            size: The counts start at this many times the model's amounts, which must come out whole.
            runs: The default is 10,000.
            seed: The same seed gives the same estimates on any number of threads. The default is 0.
            confidence: The level of the intervals. The default is 0.95.
            max_events: A run with more events is an error. The default is 100,000,000.
        """
        asked = _arguments.asked(formula, property, start, follow, at, None)
        sampling = _arguments.sampling(size, runs, seed, confidence, max_events)
        return read_estimates(_heeded(self._native.simulate(asked, sampling, effort(options))))

    def certify(
        self,
        formula: Texts = None,
        *,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        over: Window | None = None,
        map: bool = False,
        **options: Unpack[Options],
    ) -> Certificate:
        """Does `check`, and gathers the results and their inputs into a certificate."""
        asked = _arguments.asked(formula, property, start, follow, at, over, map)
        return read_certificate(_heeded(self._native.certify(asked, effort(options))))

    def report(
        self,
        formula: Texts = None,
        *,
        property: Texts = None,
        start: Texts = None,
        follow: Texts = None,
        at: Number | None = None,
        over: Window | None = None,
        map: bool = False,
        size: int | Iterable[int] = (),
        runs: int | None = None,
        seed: int | None = None,
        confidence: Number | None = None,
        **options: Unpack[Options],
    ) -> Report:
        """Does `check`, and writes the audit report. For each `size`, estimates as from `simulate` are drawn too."""
        asked = _arguments.asked(formula, property, start, follow, at, over, map)
        sizes = size if isinstance(size, Iterable) else [size]
        samplings = [_arguments.sampling(each, runs, seed, confidence, None) for each in sizes]
        return read_report(_heeded(self._native.report(asked, samplings, effort(options))))

    def __getstate__(self) -> str:
        return self._native.to_json()

    def __setstate__(self, saved: str) -> None:
        self._native = _native.Model.from_json(saved)

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return f"<fluidcert.Model{title}: {_listed('states', self.states)}; {_listed('parameters', self.parameters)}>"


def _heeded(result: str) -> Any:
    """Reads the JSON of a result, and gives each of its warnings."""
    data = json.loads(result)
    for warning in data["warnings"]:
        warnings.warn(warning, ModelWarning, stacklevel=3)
    return data


def _listed(what: str, names: list[str]) -> str:
    return f"{what} {', '.join(names)}" if 0 < len(names) <= 8 else f"{len(names)} {what}"
