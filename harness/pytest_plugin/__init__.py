"""Collects plan files as tests, and offers the `bench` fixture.

Every pytest on the machine loads this module, so it imports the rest only once that is needed.
"""

import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .fixture import Bench

_REPORTS = pytest.StashKey[list[pytest.TestReport]]()
_ENDING = pytest.StashKey[str]()
_PLAN_KEY = re.compile(r"(^|[{,])\s*\"?(rig|include|extends)\"?\s*:", re.MULTILINE | re.IGNORECASE)


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("faultlab").addoption
    add("--faultlab-bench", metavar="FILE", help="Default: FAULTLAB_BENCH, else emulators.")
    add("--faultlab-db", metavar="PATH|URL", help="Default: FAULTLAB_DB, else faultlab.sqlite.")
    add("--faultlab-seed", metavar="N", type=int, default=0, help="The seed of every run.")
    add("--faultlab-dut", metavar="TEXT", default="", help="The device's serial number.")
    add("--faultlab-firmware", metavar="VERSION", default="", help="The device's firmware.")
    add("--faultlab-one-run", action="store_true", help="Record the whole session as one run.")
    add("--faultlab-tag", metavar="TEXT", action="append", default=[], help="Label that one run.")
    add("--faultlab-report", metavar="FILE", help="Write an HTML report of that one run.")
    add("--faultlab-wait", metavar="TIME", default="0", help="How long to queue for the bench.")
    parser.addini("faultlab_plans", "Patterns of plan files to collect.", "args", ["*.plan.yaml"])


def pytest_configure(config: pytest.Config) -> None:
    if _wants_one_run(config):
        from .runs import check_options

        check_options(config)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix.lower() not in (".yaml", ".yml"):
        return None
    listed = any(map(file_path.match, parent.config.getini("faultlab_plans")))
    if not listed and not (parent.session.isinitpath(file_path) and _looks_like_plan(file_path)):
        return None
    from .plans import PlanFile

    return PlanFile.from_parent(parent, path=file_path)


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Iterator["Bench"]:
    """Runs faultlab cases and plans on the bench that --faultlab-bench names, or on emulators."""
    from .fixture import Bench

    reports = request.node.stash[_REPORTS] = []
    yield (given := Bench(request.node))
    given.store_outcome(reports)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    made = yield
    if _REPORTS in item.stash:
        item.stash[_REPORTS].append(made.get_result())


@pytest.hookimpl(trylast=True)  # after the last test's teardown
def pytest_sessionfinish(session: pytest.Session) -> None:
    if _wants_one_run(session.config) and not session.config.option.collectonly:
        from .runs import end_session

        session.config.stash[_ENDING] = end_session(session)


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    if line := config.stash.get(_ENDING, ""):
        terminalreporter.write_line(line)


def _wants_one_run(config: pytest.Config) -> bool:
    given = config.option
    return bool(given.faultlab_one_run or given.faultlab_tag or given.faultlab_report)


def _looks_like_plan(path: Path) -> bool:
    """A YAML file named on the command line may be meant for another plugin."""
    from ...signals.text import decode

    with path.open("rb") as file:
        return bool(_PLAN_KEY.search(decode(file.read(2**20))))
