"""Models that several tests use, and a way to run a script as a user would."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import fluidcert

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def sirs(root):
    return fluidcert.load(root / "specs/sirs.ron")


@pytest.fixture(scope="session")
def decay():
    """An agent leaves `A` at the rate `k`, so every value has a closed form."""
    spec = '(parameters: {"k": 1}, states: {"A": 1, "B": 0}, transitions: [(rules: ["A -> B"], rate: "k * A")])'
    return fluidcert.loads(spec)


@pytest.fixture
def python(tmp_path):
    """Runs Python in an empty folder, for a bounded time."""

    def run(*arguments, input=None):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, check=False, cwd=tmp_path, capture_output=True, text=True, timeout=180, input=input
        )

    return run
