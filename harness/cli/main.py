"""The `faultlab` program: its commands, and how errors become messages and exit codes."""

import atexit
import gc
import os
import pkgutil
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from ...signals.errors import CaptureError, FaultlabError, InputError
from ..benches.notes import unseen_records
from ..terminal import tell
from . import commands
from .output import BAD_INPUT, ERROR

_OBJECTS_BETWEEN_SWEEPS = 100_000
_LEADING = ("run", "init", "validate", "resume", "show", "report", "history", "compare", "serve")
"""The commands that head the list in `--help`."""


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"faultlab {version('faultlab')}")
        raise typer.Exit


def _faultlab(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Inject faults on a real or emulated bench, judge the detectors, and keep the verdicts.

    Exit status: 0 passed, 1 failed, 2 bad input, 3 error or aborted.
    """


def _place(command: typer.models.CommandInfo) -> int:
    name = command.name or getattr(command.callback, "__name__", "")
    return _LEADING.index(name) if name in _LEADING else len(_LEADING)


def build(wanted: str = "") -> typer.Typer:
    """With every command, or only with the module named `wanted`, which is quicker."""
    app = typer.Typer(
        callback=_faultlab,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for module in [wanted] if wanted in modules else modules:
        import_module(f"{commands.__name__}.{module}").register(app)
    app.registered_commands.sort(key=_place)
    for command in app.registered_commands:  # else the list of commands cuts each one short
        command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
    return app


def _is_foreign(stop: SystemExit) -> bool:
    """Our commands end through typer, so any other exit status is not ours to give."""
    *_, (frame, _) = traceback.walk_tb(stop.__traceback__)
    return frame.f_globals.get("__name__", "").partition(".")[0] not in ("typer", "click")


def main(arguments: list[str] | None = None) -> None:
    # The arrays are small, so BLAS threads only spin, and they would fight parallel workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every package
    # The libraries' objects live to the end, so sweeps of them at start and exit are wasted.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        build(*arguments[:1])(arguments, prog_name="faultlab")
    except FaultlabError as error:
        tell(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError | CaptureError) else ERROR)
    except SystemExit as stop:
        # typer exits with 130 on Ctrl-C, and on a broken pipe with 1, which means a failed test.
        cut_short = stop.code == 130 or isinstance(stop.__context__, BrokenPipeError)
        if _is_foreign(stop):
            tell(f"error: a plug-in or a plan's own code called sys.exit({stop.code!r})")
        sys.exit(ERROR if cut_short or _is_foreign(stop) else stop.code)
    except KeyboardInterrupt:
        sys.exit(ERROR)
    except Exception as bug:  # it must not look like exit status 1, a failed test
        sys.excepthook(type(bug), bug, bug.__traceback__)
        sys.exit(ERROR)
    finally:
        for record in unseen_records():
            tell(record)
