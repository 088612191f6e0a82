"""The manual's page runs as it is written, on a local Dask cluster too, and prints what it says."""

import doctest
import re

LOOPBACK_ONLY = """
import sys
def loopback_only(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        assert arguments[1][0] in ("127.0.0.1", "::1"), arguments[1]
sys.addaudithook(loopback_only)
"""


def test_the_manual_runs_and_prints_what_its_comments_say(python, root, tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text("utf-8"), re.DOTALL))
    ran = python("-c", LOOPBACK_ONLY + code)
    assert ran.returncode == 0, ran.stderr
    said = re.findall(r"^print\(.*  # (.*)$", code, re.MULTILINE)
    for comment, line in zip(said, ran.stdout.splitlines(), strict=True):
        assert doctest.OutputChecker().check_output(comment, line, doctest.ELLIPSIS), (comment, line)
    assert {path.name for path in tmp_path.iterdir()} >= {"risk.png", "plan.html", "plan.json"}
