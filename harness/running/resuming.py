"""Which bench a stored run goes on with, now that its file may have changed."""

import os
from collections.abc import Mapping

from ...signals import InputError
from ..benches.bench import Bench, load_bench
from ..documents.sources import Sources


def with_bench_as_it_is(stored: Mapping[str, str], key: str | None) -> tuple[dict[str, str], str]:
    """The stored texts with the bench's read afresh, and a notice if that changes anything.

    The file says what the bench can take today, so its limits are never those of an older text.
    """
    before = load_bench(Sources(stored), key)
    if key is None or before.kind == "builtin":
        return dict(stored), ""
    if not os.path.isfile(key):  # noqa: PTH113  (unlike Path.is_file, it never raises)
        return dict(
            stored
        ), f"{key} is gone, so the bench and its limits are as stored with the run"
    fresh = Sources()
    now = load_bench(fresh, key)
    if now == before:
        return dict(stored), ""
    if _instruments(now) != _instruments(before):
        raise InputError(
            f"{key} now names other instruments than the run began with; "
            "put them back, or start a new run"
        )
    return {
        **stored,
        **fresh.texts,
    }, f"{key} has changed since the run began, and holds as it is now"


def _instruments(bench: Bench) -> object:
    return bench.kind, {role: (e.driver, e.options.address) for role, e in bench.entries.items()}
