"""Writes dicts, lists and arrays as the text of a spec. The engine alone checks what they say."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping, Sequence

from ._errors import InputError
from ._numbers import text
from ._values import Bounds

# RON tells a record, `(name: value)`, from a map, `{"key": value}`. The entries of these fields are records.
_FIELDS_OF_RECORDS = {"transitions", "events", "rewards", "properties"}


def document(spec: Mapping[str, object]) -> str:
    """A whole spec, with each entry on a line of its own, which an error can then quote."""
    if not isinstance(spec, Mapping):
        raise InputError(f"expected a dict with the fields of a spec, and got {spec!r:.80}")
    lines = (f"    {_field(name)}: {_section(name, value)},\n" for name, value in spec.items() if value is not None)
    return f"(\n{''.join(lines)})\n"


def setting(name: str, value: object) -> str:
    """The value of `--set NAME=VALUE`."""
    if isinstance(value, Bounds):
        return _range(value)
    is_table = isinstance(_plain(value, name), Mapping | list)
    return _value(value, name) if is_table else _number(_plain(value, name), name)


def _section(name: str, value: object) -> str:
    write = _record if name in _FIELDS_OF_RECORDS else _value
    value = _plain(value, name)
    if isinstance(value, Mapping):
        entries = (f"        {_key(key, name)}: {write(item, f'{name}[{key!r}]')},\n" for key, item in value.items())
        return f"{{\n{''.join(entries)}    }}"
    if isinstance(value, list):
        items = (f"        {write(item, f'{name}[{index}]')},\n" for index, item in enumerate(value))
        return f"[\n{''.join(items)}    ]"
    return _value(value, name)


def _record(fields: object, path: str) -> str:
    if not isinstance(fields, Mapping):
        raise InputError(f"{path}: expected a dict of fields, and got {fields!r:.80}")
    given = ((name, value) for name, value in fields.items() if value is not None)
    return "(" + ", ".join(f"{_field(name)}: {_value(value, f'{path}[{name!r}]')}" for name, value in given) + ")"


def _value(value: object, path: str) -> str:
    value = _plain(value, path)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, Bounds):
        return _quoted(_range(value))
    if isinstance(value, Mapping):
        if isinstance(value.get("csv"), str):
            return _record(value, path)
        entries = (f"{_key(key, path)}: {_value(item, f'{path}[{key!r}]')}" for key, item in value.items())
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_value(item, f"{path}[{index}]") for index, item in enumerate(value)) + "]"
    written = _number(value, path)
    return written if re.fullmatch(r"-?[0-9.]+", written) else _quoted(written)


def _plain(value: object, path: str) -> object:
    """A list for any sequence or array, and a bool for NumPy's. An array's items keep their own precision."""
    # Whoever has an array has imported NumPy.
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.bool_):
        return bool(value)
    if numpy and isinstance(value, numpy.ndarray):
        if numpy.ma.is_masked(value):
            raise InputError(f"{path}: the array has masked entries")
        array = numpy.asarray(value)
        return list(array) if array.ndim else array[()]
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str | bytes) else value


def _number(value: object, path: str) -> str:
    # The order of a frame's rows need not be the order of the index that they are given for.
    if hasattr(value, "to_numpy"):
        # A frame's plain `to_dict()` has its columns first, which would turn a square table round.
        by_name = '.to_dict("index")' if hasattr(value, "columns") else ".to_dict()"
        raise InputError(f"{path}: give `.to_numpy()` to go by order, or `{by_name}` to go by name")
    try:
        return text(value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _range(bounds: Bounds) -> str:
    return f"{text(bounds.lo)}..{text(bounds.hi)}"


def _key(key: object, path: str) -> str:
    return _quoted(_number(key, path))


def _field(name: object) -> str:
    """`from_` and `for_` stand for the fields whose names Python reserves."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise InputError(f"unknown field {name!r:.80}")
    return name.removesuffix("_")


def _quoted(words: str) -> str:
    escaped = words.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f]", lambda control: f"\\u{{{ord(control[0]):x}}}", escaped) + '"'
