"""python -m benchmarks.speed [MODULE...]; with no module it also rewrites the docs' tables."""

import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ..manual import markdown, put_table
from ._table import HEADINGS, measure


def main(*names):
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    present = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    tables = {table: [] for table in HEADINGS}
    for name in names or [name for name in present if not name.startswith("_")]:
        # A fresh process, so that one peer's imports and heap do not weigh on the next row.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for table, line in process.submit(measure, name).result():
                tables[table].append(line)
                print(*line, sep=" | ", flush=True)
    if not names:
        for table, lines in tables.items():
            put_table(table, markdown(HEADINGS[table], lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
