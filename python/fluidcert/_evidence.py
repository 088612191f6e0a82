"""Certificates, proving them again, and the audit report."""

from __future__ import annotations

import json
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from . import _arguments, _files, _native
from ._arguments import Options
from ._errors import UndecidedError
from ._files import Path
from ._results import Results, read_results
from ._values import Status

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, repr=False)
class Verification:
    """What became of a certificate's claims.

    It is true if all are confirmed, and false if one is refuted. Otherwise its truth raises `UndecidedError`.

    Attributes:
        status: `"holds"`, `"fails"` or `"open"`, for those three cases.
        claims: The number of claims.
        confirmed: How many of them are proved again.
    """

    status: Status
    claims: int
    confirmed: int
    _text: str
    _json: str

    def __bool__(self) -> bool:
        if self.status == "open":
            raise UndecidedError(f"the certificate is neither confirmed nor refuted:\n{self}")
        return self.status == "holds"

    def to_json(self) -> str:
        """As `fluidcert verify --json` prints it."""
        return self._json

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, repr=False)
class Certificate:
    """Results with all that is needed to prove them again. Every later version reads one.

    Attributes:
        results: What it claims. If it was read from elsewhere, none of that is known to be true until it is verified.
    """

    results: Results
    _json: str

    @staticmethod
    def load(path: Path) -> Certificate:
        """Reads one from a file."""
        return read_certificate(json.loads(_native.load_certificate(path)))

    @staticmethod
    def loads(text: str) -> Certificate:
        """Reads the text of one."""
        return read_certificate(json.loads(_native.parse_certificate(text)))

    def verify(self, **options: Unpack[Options]) -> Verification:
        """Proves each claim again, at a higher precision. Of the `Options`, it reads `max_bits` and `timeout`."""
        data = json.loads(_native.verify(self._json, _arguments.effort(options)))
        return Verification(data["status"], data["claims"], data["confirmed"], data["text"].rstrip(), data["json"])

    def to_json(self) -> str:
        """Its text."""
        return self._json

    def save(self, path: Path) -> None:
        """Writes its text to a file, whole or not at all."""
        _files.write(path, self._json)

    def __repr__(self) -> str:
        return f"A certificate that claims:\n\n{self.results}"


@dataclass(frozen=True, repr=False)
class Report:
    """One HTML page with the verdicts, the model and the evidence.

    Attributes:
        html: The page. It has no script, and loads nothing from elsewhere.
        certificate: The certificate of the verdicts in it.
        status: The worst of its results. It is at least `"open"` if the time ran out before its figures were done.
    """

    html: str
    certificate: Certificate
    status: Status

    def save(self, path: Path) -> None:
        """Writes the page to a file, whole or not at all."""
        _files.write(path, self.html)

    def __repr__(self) -> str:
        return f"A report on:\n\n{self.certificate.results}"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        return f'<iframe sandbox srcdoc="{escape(self.html)}" style="width: 100%; height: 40em; border: 0"></iframe>'


def verify(certificate: Certificate | Path, **options: Unpack[Options]) -> Verification:
    """Proves each claim of a certificate, or of the one in a file, again. See `Certificate.verify`."""
    return (certificate if isinstance(certificate, Certificate) else Certificate.load(certificate)).verify(**options)


def read_certificate(data: Any) -> Certificate:
    return Certificate(read_results(data["results"]), data["json"])


def read_report(data: Any) -> Report:
    return Report(data["html"], read_certificate(data["certificate"]), data["status"])
