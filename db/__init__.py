"""The results database: its records, and reading them back."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .merging import merge
    from .pruning import prune
    from .queries import flaky, history, rates, runs
    from .records import CaseResult, Run, Score
    from .results import Results
    from .storage.connection import DatabaseError

__all__ = [
    "CaseResult",
    "DatabaseError",
    "Results",
    "Run",
    "Score",
    "flaky",
    "history",
    "merge",
    "prune",
    "rates",
    "runs",
]
__getattr__ = lazy_exports(__name__, __file__)
