"""The package as users get it: a wheel, and a git URL, run from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, peer, write

PACKAGES = ("db", "detectors", "drivers", "emulators", "harness", "plants", "signals", "testplans")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_is_whole_and_runs(source, tmp_path):
    for package in ("package", *PACKAGES):
        shutil.copytree(
            ROOT / package, f"src/{package}", ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "src")
    # Nothing lists these, so they stand for whatever is added next.
    write("src/harness/rigs/new/__init__.py", "")
    write("src/harness/rigs/new/tables/limits.tsv", "")
    files = {
        p.relative_to("src") for n in PACKAGES for p in Path("src", n).rglob("*") if p.is_file()
    }
    pip = (sys.executable, "-m", "pip")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        call(*pip, "wheel", *offline, "./src")
        origin = str(next(Path().glob("*.whl")))
    else:
        git = (peer("git"), "-C", "src", "-c", "user.name=test", "-c", "user.email=test@localhost")
        for arguments in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
            call(*git, *arguments)
        origin = f"git+{(tmp_path / 'src').as_uri()}"
    call(*pip, "install", *offline, "--no-compile", "--target", "site", origin)
    assert {file for file in files if not Path("site/faultlab", file).is_file()} == set()

    # -S keeps the checkout's own editable install out of sight.
    program = (sys.executable, "-S", "site/bin/faultlab")
    paths = os.pathsep.join([str(tmp_path / "site"), str(Path(pytest.__file__).parent.parent)])
    env = os.environ | {"PYTHONPATH": paths}
    if source == "wheel":
        # Not even root can make a folder where a file is, which stands for a read-only install.
        Path("site/faultlab/plants/h_bridge/__pycache__").touch()
        env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
        assert json.loads(call(*program, "run", "--json", env=env))["verdict"] == "pass"
        assert list(Path("cache").rglob("bridge._run*.nbc"))
    else:
        assert "cannot be loaded" not in call(*program, "list", env=env)
        script = "import faultlab; print('faultlab', faultlab.__version__)"
        told = call(sys.executable, "-S", "-c", script, env=env)
        assert told == call(*program, "--version", env=env)


def test_quick_commands_import_nothing_heavy():
    script = "import sys; from faultlab.harness.cli.main import build; build(); print(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script).split())
    assert loaded.isdisjoint({"numpy", "pydantic", "sqlalchemy", "asyncio", "rich"})
