"""Python's arguments as the dicts of texts that the native module takes."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import TypeAlias, TypedDict, TypeVar

from . import _spec
from ._errors import InputError
from ._numbers import Number, text

_Value = TypeVar("_Value")

Texts: TypeAlias = str | Iterable[str] | None
"""One text, or several."""

Window: TypeAlias = str | Iterable[Number]
"""Two ends, as `(0, 40)` or `"0:40"`."""

Sweep: TypeAlias = Mapping[str, Number | Iterable[Number]]
"""For each name, a list or an array of values, or a text such as `"1:0.5:3"`."""


class Options(TypedDict, total=False):
    """The keywords of every call that proves something.

    Attributes:
        width: Refines a value until `hi - lo <= width * max(1, |value|)`. The default is 1e-9, or with ranges 1e-3
            beyond the real spread.
        time_width: Refines each crossing time to this width. The default is 1e-6.
        max_bits: Gives up at this precision, from 53 to 960. The default is 256.
        timeout: Gives up after this many seconds, and returns what is proved by then.
    """

    width: Number | None
    time_width: Number | None
    max_bits: int | None
    timeout: float | None


def optional(number: Number | None) -> str | None:
    return None if number is None else text(number)


def whole(name: str, number: object, bits: int = 64) -> int | None:
    """A count that fits the API's type for it. `1e4` is one."""
    if number is None:
        return None
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if isinstance(number, bool) or not isinstance(number, numbers.Integral) or not 0 <= int(number) < 2**bits:
        raise InputError(f"`{name}` must be a whole number from 0 to 2^{bits} - 1, and is {number!r:.80}")
    return int(number)


def texts(name: str, given: Texts) -> list[str]:
    if given is None:
        return []
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    # The engine reads an empty list as "all of them", which a filter that matched nothing does not mean.
    if not items or not all(isinstance(item, str) for item in items):
        raise InputError(f"`{name}` must be a text or a list of one or more texts, and is {given!r:.80}")
    return items


def window(name: str, given: Window | None) -> str | None:
    if given is None or isinstance(given, str):
        return given
    ends = list(given) if isinstance(given, Iterable) else []
    if len(ends) != 2:
        raise InputError(f"`{name}` needs two ends, as in `(0, 40)`, and is {given!r:.80}")
    return ":".join(map(text, ends))


def at_most_one(**given: object) -> None:
    names = [f"`{name}`" for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise InputError(f"{' and '.join(names)} cannot be used together")


def asked(
    formula: Texts,
    property: Texts,
    start: Texts,
    follow: Texts,
    at: Number | None,
    over: Window | None,
    map: bool = False,
) -> dict[str, object]:
    at_most_one(at=at, over=over)
    return {
        "formulas": texts("formula", formula),
        "properties": texts("property", property),
        "starts": texts("start", start),
        "follow": None if follow is None else ",".join(texts("follow", follow)),
        "at": optional(at),
        "over": window("over", over),
        "map": bool(map),
    }


def effort(options: Options) -> dict[str, object]:
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    timeout = options.get("timeout")
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise InputError(f"`timeout` must be a number of seconds above zero, and is {timeout!r:.80}")
    return {
        "width": optional(options.get("width")),
        "time_width": optional(options.get("time_width")),
        "max_bits": whole("max_bits", options.get("max_bits"), bits=32),
        "timeout": timeout,
    }


def sampling(
    size: object, runs: int | None, seed: int | None, confidence: Number | None, max_events: int | None
) -> dict[str, object]:
    counts = {"size": size, "runs": runs, "seed": seed, "max_events": max_events}
    return {"confidence": optional(confidence)} | {name: whole(name, count) for name, count in counts.items()}


def swept(sweep: Sweep | None) -> list[tuple[str, str]]:
    def listed(values: Number | Iterable[Number]) -> str:
        if isinstance(values, Iterable) and not isinstance(values, str):
            return ",".join(map(text, values))
        return text(values)

    return [(name, listed(values)) for name, values in named("a sweep", sweep).items()]


def settings(values: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(name, _spec.setting(name, value)) for name, value in named("the parameters to set", values).items()]


def named(what: str, given: Mapping[str, _Value] | None) -> Mapping[str, _Value]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise InputError(f"expected a dict with a name for each key as {what}, and got {given!r:.80}")
    return given or {}
