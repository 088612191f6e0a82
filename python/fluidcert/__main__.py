"""The `fluidcert` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command line, and gives its exit code."""
    # The command catches Ctrl-C itself while it works. At other times Python's handler would put it off.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run(["fluidcert", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
