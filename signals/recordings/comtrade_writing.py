"""Writes a capture as binary COMTRADE: the instrument's own codes, wherever they fit."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..capture import Capture, Channel
from ..errors import CaptureError
from ..measure import frequency
from .writing import Origin, reading_lines

SUFFIXES = (".cfg", ".dat", ".hdr")
_MAINS_HZ = (50, 60)


def write_comtrade(capture: Capture, path: Path, origin: Origin, when: datetime) -> None:
    """The 1999 revision if 16 bits lose nothing, since every viewer reads it; else 2013."""
    title = f"{origin.plan}/{origin.case}"
    trigger = min((injection.time for injection in origin.injections), default=0.0)
    short = all(_fits(channel, 2**15 - 1) for channel in capture.channels.values())
    top = 2**15 - 1 if short else 2**31 - 1
    channels = {name: _coded(channel, top) for name, channel in capture.channels.items()}
    record = [
        ("number", "<u4"),
        ("stamp", "<u4"),
        ("analog", "<i2" if short else "<i4", (len(channels),)),
    ]
    samples = np.zeros(len(capture), record)
    samples["stamp"] = np.arange(len(capture))
    samples["number"] = samples["stamp"] + 1
    samples["analog"] = np.column_stack([channel.codes for channel in channels.values()])
    lines = [
        f"{_field(title)},faultlab,{1999 if short else 2013}",
        f"{len(channels)},{len(channels)}A,0D",
        *(
            f"{n},{_field(name)},,,{_field(c.unit)},{c.gain!r},{c.offset!r},0,{-top},{top},1,1,P"
            for n, (name, c) in enumerate(channels.items(), 1)
        ),
        str(_line_frequency(capture)),
        "1",
        f"{capture.rate:.15g},{len(capture)}",
        *(f"{when + timedelta(seconds=t):%d/%m/%Y,%H:%M:%S.%f}" for t in (capture.start, trigger)),
        "BINARY" if short else "BINARY32",
        f"{capture.dt * 1e6:.15g}",
        *(() if short else ("0,0", "F,3")),
    ]
    remarks = [*origin.lines(), f"t0 = {float(capture.start)!r} s", *reading_lines(capture)]
    samples.tofile(path.with_suffix(".dat"))
    for suffix, text in ((".cfg", lines), (".hdr", remarks)):
        path.with_suffix(suffix).write_text("\n".join(text) + "\n", "utf-8", newline="\r\n")


def _fits(channel: Channel, top: int) -> bool:
    codes = channel.codes
    return codes.dtype.kind in "iu" and int(codes.max()) - int(codes.min()) <= 2 * top


def _coded(channel: Channel, top: int) -> Channel:
    """The channel as whole numbers within +/- `top`. One lower marks a missing value."""
    if _fits(channel, top):
        middle = (int(channel.codes.max()) + int(channel.codes.min()) + 1) // 2
        offset = float(channel.offset + middle * channel.gain)
        return Channel(
            channel.codes.astype(np.int64) - middle, channel.unit, float(channel.gain), offset
        )
    known = np.isfinite(values := channel.values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0, 0)
    gain, offset = float(high - low) / (2 * top - 2) or 1.0, float(high + low) / 2
    codes = np.where(known, np.round((values - offset) / gain).clip(-top, top), -top - 1)
    return Channel(codes.astype(np.int64), channel.unit, gain, offset)


def _line_frequency(capture: Capture) -> int:
    """0 for a capture that shows no mains."""
    try:
        hertz = frequency(capture[next(iter(capture.channels))], capture.dt, (40, 70))
    except (CaptureError, np.linalg.LinAlgError):
        return 0
    return next((mains for mains in _MAINS_HZ if abs(hertz - mains) < 3), 0)


def _field(text: str) -> str:
    return " ".join(text.replace(",", ";").split())[:64]
