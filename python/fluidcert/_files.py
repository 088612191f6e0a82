"""Writing a file whole, or not at all."""

import os
from typing import TypeAlias

Path: TypeAlias = str | os.PathLike[str]


def write(path: Path, text: str) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device is written to, and never replaced.
        with open(path, "wb") as stream:
            stream.write(text.encode())
        return
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".fluidcert-{os.urandom(8).hex()}")
    try:
        with open(draft, "xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.exists(draft):
            os.remove(draft)
