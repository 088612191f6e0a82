"""maturin's build backend, with the cause at the end of the log when `m4` is missing."""

import os
import shutil
from collections.abc import Callable
from typing import Any

import maturin  # type: ignore[import-not-found, import-untyped, unused-ignore]

os.environ.setdefault("MATURIN_NO_MISSING_BUILD_BACKEND_WARNING", "1")

NO_M4 = """error: fluidcert builds GMP from source, which needs `m4`, and there is none on the PATH
hint: install it, as with `apt-get install m4` or `brew install m4`, and try again"""


def _explained(build: Callable[..., str]) -> Callable[..., str]:
    # The build is tried first, since GMP may be in the cache already.
    def hook(*arguments: Any, **keywords: Any) -> str:
        try:
            return build(*arguments, **keywords)
        except (Exception, SystemExit):
            if shutil.which("m4") is None:
                raise SystemExit(NO_M4) from None
            raise

    return hook


build_wheel = _explained(maturin.build_wheel)
build_editable = _explained(maturin.build_editable)
build_sdist = maturin.build_sdist
get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_editable = maturin.get_requires_for_build_editable
get_requires_for_build_sdist = maturin.get_requires_for_build_sdist
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel
prepare_metadata_for_build_editable = maturin.prepare_metadata_for_build_editable
