"""The bench that is used when none is named."""

import os

BUILT_IN = "built-in"


def default_bench() -> str | None:
    return os.environ.get("FAULTLAB_BENCH") or None
