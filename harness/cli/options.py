"""The arguments and flags that several commands share."""

from typing import Annotated

from typer import Argument, Option

Plans = Annotated[
    list[str] | None, Argument(metavar="PLAN", help="Plan files, or shipped plans by name.")
]
RunName = Annotated[str, Argument(metavar="RUN", help="A run's number, or `last`.")]
Bench = Annotated[
    str | None,
    Option("--bench", metavar="FILE", help="Default: FAULTLAB_BENCH, else emulators (`built-in`)."),
]
Db = Annotated[
    str | None,
    Option("--db", metavar="PATH|URL", help="Default: FAULTLAB_DB, else faultlab.sqlite."),
]
Firmware = Annotated[
    str, Option("--firmware", metavar="VERSION", help="Default: what the device says it has.")
]
Seed = Annotated[int, Option("--seed", min=0, help="Every draw and emulated noise follows it.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Junit = Annotated[str | None, Option("--junit", metavar="FILE", help="Also write JUnit XML.")]
Report = Annotated[
    str | None, Option("--report", metavar="FILE", help="Also write an HTML report.")
]
Jobs = Annotated[int, Option("--jobs", min=1, max=256, help="Emulated cases to run at once.")]
Wait = Annotated[
    str, Option("--wait", metavar="TIME", help="How long to queue for a bench in use: 10min.")
]
