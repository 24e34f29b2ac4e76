import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
pytest_plugins = ["pytester"]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in its own folder, with its own database and locks."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FAULTLAB_DB", raising=False)
    monkeypatch.delenv("FAULTLAB_BENCH", raising=False)  # no test may reach a real bench
    monkeypatch.setenv("FAULTLAB_LOCK_DIR", str(tmp_path / "locks"))
