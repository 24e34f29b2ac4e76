"""The flags that say how a recording is to be read."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...signals.errors import InputError
from ...signals.units import parse_quantity

if TYPE_CHECKING:
    from ...signals.recordings.recording import Options

File = Annotated[str, Argument(metavar="FILE", help="A recording, or an I-V curve.")]
Rate = Annotated[
    str | None, Option("--rate", metavar="RATE", help="The sample rate, such as 10kHz.")
]
Time = Annotated[
    str | None, Option("--time", metavar="COLUMN", help="The time's name or number, or `none`.")
]
Resample = Annotated[bool, Option("--resample", help="Interpolate across gaps.")]
Decimal = Annotated[
    str | None, Option("--decimal", metavar="point|comma", help="The decimal mark.")
]
Sheet = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="The sheet, group or record to read.")
]
Dates = Annotated[
    str | None,
    Option("--dates", metavar="ORDER", help="day-first, month-first or year-first."),
]
TimeUnit = Annotated[
    str | None,
    Option("--time-unit", metavar="UNIT", help="For a time that names none, such as ms."),
]
Plot = Annotated[
    str | None, Option("--plot", metavar="FILE", help="Also draw it: .png, .svg or .pdf.")
]


def reading_options(
    rate: str | None,
    time: str | None,
    resample: bool,
    decimal: str | None,
    sheet: str | None,
    dates: str | None = None,
    time_unit: str | None = None,
) -> "Options":
    from ...signals.recordings.recording import Options

    try:
        hertz = None if rate is None else parse_quantity(rate, "Hz")
    except ValueError as error:
        raise InputError(f"--rate: {error}") from None
    return Options(hertz, time, resample, decimal, sheet, dates, time_unit)
