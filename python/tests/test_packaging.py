"""What a wheel is built with, and what it tells type checkers."""

import ast
import inspect
import os
import platform
import re
import subprocess
from pathlib import Path

import pytest

import fluidcert
from fluidcert import _native


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="only x86-64 has flags to undo")
def test_maturin_undoes_the_cpu_flags_of_the_checkout(root):
    def uses_avx(*flags):
        # Cargo brings in inari exactly where the flags that it has gathered turn on AVX and FMA.
        environment = {name: value for name, value in os.environ.items() if not name.endswith("RUSTFLAGS")}
        command = ["cargo", "tree", "--locked", "--package", "fluidcert-python", *flags]
        return "inari" in subprocess.check_output(command, cwd=root, env=environment, text=True, timeout=300)

    listed = re.search(r"^config = (\[$.*?^\])", (root / "pyproject.toml").read_text(), re.MULTILINE | re.DOTALL)[1]
    configs = [f"--config={config}" for config in ast.literal_eval(listed)]
    assert uses_avx() and not uses_avx(*configs)


def test_the_stub_matches_the_native_module():
    def compare(body, owner):
        declared = [node for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
        present = {name for name in vars(owner) if not name.startswith("_") and callable(getattr(owner, name))}
        assert {node.name for node in declared} == present
        for node in declared:
            member = getattr(owner, node.name)
            if isinstance(node, ast.ClassDef):
                compare(node.body, member)
            else:
                assert [argument.arg for argument in node.args.args] == list(inspect.signature(member).parameters)

    compare(ast.parse(Path(fluidcert.__file__).with_name("_native.pyi").read_text()).body, _native)
