"""Proved answers to CSL questions about one agent in a large population.

    import fluidcert

    model = fluidcert.load("specs/sirs.ron")
    result = model.check("P>0.9 [ F<=5 I ]", start="S")
    result.verdict    # "true"
    result.value      # [0.9401760372, 0.9401760373]

Start from `load`, `loads` or `from_dict`, which give a `Model`. A float always means its shortest decimal.
"""

from . import _native
from ._arguments import Options
from ._curves import Curve, Curves
from ._errors import Error, InputError, InternalError, ModelWarning, StoppedError, UndecidedError
from ._estimates import Estimate, Estimates
from ._evidence import Certificate, Report, Verification, verify
from ._flow import Flow, Peak
from ._loading import from_dict, load, loads
from ._model import Model
from ._results import Crossing, Piece, Ranges, Region, Result, Results
from ._values import Bounds, Reason, Status, Verdict

__version__ = _native.VERSION

__all__ = [
    "Bounds",
    "Certificate",
    "Crossing",
    "Curve",
    "Curves",
    "Error",
    "Estimate",
    "Estimates",
    "Flow",
    "InputError",
    "InternalError",
    "Model",
    "ModelWarning",
    "Options",
    "Peak",
    "Piece",
    "Ranges",
    "Reason",
    "Region",
    "Report",
    "Result",
    "Results",
    "Status",
    "StoppedError",
    "UndecidedError",
    "Verdict",
    "Verification",
    "from_dict",
    "load",
    "loads",
    "verify",
]

# Tracebacks and pickles then name each class by its public path, which stays when the files are rearranged.
for _public in (globals()[_name] for _name in __all__):
    if isinstance(_public, type):
        _public.__module__ = __name__
