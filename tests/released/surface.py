"""Describes the public surface. To record a release: `python surface.py > X/surface.json`."""

import contextlib
import inspect
import io
import json
import os
import sys
import tempfile
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import pydantic
import typer.main

PACKAGES = ("db", "detectors", "drivers", "emulators", "harness", "signals", "signals.recordings")
PLAN = """
name: keys
rig: h-bridge
cases:
  - {name: open, repeat: 2, inject: {at: 60 ms, fault: s1_open}}
checks: [{channel: v_out, measure: rms, until: 60 ms, min: 1 V}]
detectors:
  switch-locator: {expect: {names_fault: true}}
campaign:
  switch-locator: {detection_rate: {min: 50 %}}
"""
SEARCH = """
rig: h-bridge
cases: [{name: worn, inject: {at: 60 ms, fault: s1_resistive, factor: 200}}]
detectors: [switch-locator]
"""
SESSION = {
    "run": "run keys.yaml --tag one",
    "replay": "replay 1 --set switch-locator.expect.within=1us",
    "compare": "compare 1 2",
    "show": "show 1",
    "show CASE": "show 1 open#1",
    "history": "history",
    "history --runs": "history --runs",
    "history --by": "history --by detector",
    "export": "export 1 -o exported",
    "inspect": "inspect {exported}",
    "analyze": "analyze switch-locator {exported}",
    "list": "list",
    "sensitivity": "sensitivity search.yaml --trials 1 --steps 2",
    "merge": "merge faultlab.sqlite --db merged.sqlite",
    "prune": "prune --before 1d --dry-run",
}


def parameters(function):
    """Each parameter's name, kind and default. Only a plain default is compared."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | None) else "optional"

    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in listed]


def members(kind):
    """What our own classes give `kind`: a method's parameters, or None for any other name."""
    found = {}
    for base in reversed([base for base in kind.__mro__ if base.__module__.startswith("faultlab")]):
        for name in [*vars(base), *inspect.get_annotations(base)]:
            if not name.startswith(("_", "model_")):
                value = inspect.getattr_static(kind, name, None)
                found[name] = parameters(value) if inspect.isfunction(value) else None
    return found


def python_name(value):
    if not inspect.isclass(value):
        return {"call": parameters(value)}
    # A settings class takes its fields, which `members` lists.
    made = inspect.isfunction(value.__init__) and not issubclass(value, pydantic.BaseModel)
    return {
        "call": parameters(value) if made else [],
        "members": members(value),
        "abstract": sorted(getattr(value, "__abstractmethods__", ())),
    }


def python_names():
    packages = [import_module(f"faultlab.{name}") for name in PACKAGES]
    return {
        f"{package.__name__}.{name}": python_name(getattr(package, name))
        for package in packages
        for name in package.__all__
    }


def commands(group=None, prefix=""):
    """Each command's flags, and its arguments by position."""
    from faultlab.harness.cli.main import build

    found = {}
    for name, command in (group or typer.main.get_command(build())).commands.items():
        if hasattr(command, "commands"):
            found |= commands(command, f"{name} ")
            continue
        flags = [flag for p in command.params for flag in p.opts if flag.startswith("-")]
        given = [p for p in command.params if not p.opts[0].startswith("-")]
        found[prefix + name] = flags + [f"argument {n}" for n, _ in enumerate(given, start=1)]
    return found


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if isinstance(value, dict) and path != ".sources":  # whose keys are files
        inner = (key_paths(item, f"{path}.{key}") for key, item in value.items())
        return {f"{path}.{key}" for key in value}.union(*inner)
    return set()


def json_keys():
    """The keys that each command prints, from a short session in the present folder."""
    [program] = entry_points(group="console_scripts", name="faultlab")
    Path("keys.yaml").write_text(PLAN, encoding="utf-8")
    Path("search.yaml").write_text(SEARCH, encoding="utf-8")
    found = {}
    for name, line in SESSION.items():
        exported = min(Path("exported").rglob("*.csv"), default="")
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            program.load()([*(word.format(exported=exported) for word in line.split()), "--json"])
        found[name] = sorted(key_paths(json.loads(out.getvalue())))
    return found


def registered():
    from faultlab.harness import registry

    return {kind: registry.names(kind) for kind in ("rig", "detector", "driver")}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ.pop("FAULTLAB_DB", None)
        surface = {"python": python_names(), "commands": commands(), "json": json_keys()}
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
        + "\n}"
        for part, entries in (surface | {"names": registered()}).items()
    )
    sys.stdout.write("{" + ",\n".join(parts) + "}\n")
