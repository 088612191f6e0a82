"""The three ways to a model."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping

from . import _arguments, _native, _spec
from ._errors import ModelWarning
from ._files import Path
from ._model import Model


def load(
    path: Path,
    *,
    set: Mapping[str, object] | None = None,
    tables: Mapping[str, str] | None = None,
    properties: Path | None = None,
) -> Model:
    """Reads a spec or an SBML file.

    Args:
        path: The file. Its CSV tables are read from beside it.
        set: Values for parameters, as `Model.set` takes them. They are used before the spec's own are read.
        tables: The CSV text for each name that the spec reads as `(csv: name)`, in place of that file. A name
            that the spec never reads gives a `ModelWarning`.
        properties: A PRISM properties file, in place of the spec's own properties.

    Raises:
        InputError: With the cause and the place. A likely slip gives a `ModelWarning` instead.
    """
    return _load(path, None, set, tables, properties)


def loads(
    text: str | bytes,
    *,
    set: Mapping[str, object] | None = None,
    tables: Mapping[str, str] | None = None,
    properties: Path | None = None,
) -> Model:
    """Reads the text of a spec or of an SBML file, as `load` does. Any CSV table must be in `tables`."""
    return _load("spec", text, set, tables, properties)


def from_dict(
    spec: Mapping[str, object], *, tables: Mapping[str, str] | None = None, properties: Path | None = None
) -> Model:
    """Builds a model from dicts and lists in the shape of a spec. A NumPy array is a list or a matrix.

        fluidcert.from_dict({
            "parameters": {"k": numpy.array([0.5, 2])},
            "states": {"A": 1, "B": 0},
            "transitions": [{"rules": ["A -> B"], "rate": "k[2] * A"}],
        })

    As in any spec, a table is indexed from 1. `Model.spec` is the text that was built, which errors quote.
    """
    return _load("spec", _spec.document(spec), None, tables, properties)


def _load(
    path: Path,
    text: str | bytes | None,
    sets: Mapping[str, object] | None,
    tables: Mapping[str, str] | None,
    properties: Path | None,
) -> Model:
    given: dict[str, object] = {
        "path": os.fspath(path),
        "contents": text.encode() if isinstance(text, str) else text,
        "sets": _arguments.settings(sets),
        "tables": list(_arguments.named("the tables", tables).items()),
        "properties": properties and os.fspath(properties),
    }
    model = Model(_native.Model.load(given))
    for slip in model.warnings:
        warnings.warn(slip.removeprefix("warning: "), ModelWarning, stacklevel=3)
    return model
