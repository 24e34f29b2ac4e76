"""Opens a recording in whichever format it is."""

import os
import re
import stat
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..capture import Capture
from ..errors import InputError
from . import comtrade
from .arrays.hdf5 import read_hdf5
from .arrays.matlab import read_mat
from .arrays.plain import read_json, read_numpy
from .assembly import assemble
from .delimited import read_text
from .recording import LARGEST_BYTES, Options, Recording
from .scopes.isf import read_isf
from .scopes.keysight import read_bin
from .scopes.lecroy import read_trc
from .scopes.tektronix import read_wfm
from .simulators.openfast import read_outb
from .simulators.spice import read_raw
from .table import Table
from .tables.mdf import read_mdf
from .tables.parquet import read_parquet
from .tables.tdms import read_tdms
from .tables.workbooks import read_xls, read_xlsx
from .unread import refuse_if_known

Reader = Callable[[Path, Options], Table]
_HEAD_BYTES = 2**12
_BY_CONTENT: dict[bytes, Reader] = {
    rb"MATLAB 7\.3|(.{512}|.{1024}|.{2048})?\x89HDF\r\n": read_hdf5,
    rb"MATLAB \d": read_mat,
    rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{0,200}?\.npy": read_numpy,
    rb"TDSm": read_tdms,
    rb"PAR1[\x15\0]": read_parquet,
    rb"(MDF {5}|UnFinMF )\d\.\d": read_mdf,
    rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04-\x10]\0\0": read_xls,
    rb"(?i):?WFM[A-Z]*:": read_isf,
    rb"(\x0f\x0f|\xf0\xf0):WFM#": read_wfm,
    rb".{0,40}WAVEDESC\0": read_trc,
    rb"(AG|RG)(01|03|10).{0,12}\0": read_bin,
    rb"(\xef\xbb\xbf)?Title:.*\nPlotname:|(\xff\xfe)?T\0i\0t\0l\0e\0:.*\n\0P\0l\0o\0t\0n": read_raw,
    rb"(?i)(\xef\xbb\xbf)?--- *file type": comtrade.read_combined,
}
_BY_SUFFIX: dict[str, Reader] = {
    ".cfg": comtrade.read_pair,
    ".cff": comtrade.read_combined,
    ".isf": read_isf,
    ".json": read_json,
    ".mat": read_mat,
    ".npz": read_numpy,
    ".outb": read_outb,
    ".tdms": read_tdms,
}


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    time: str | None = None,
    resample: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    time_unit: str | None = None,
) -> Capture:
    """A file's analog channels, evenly sampled and in SI base units.

    An I-V curve gives the channels `v_pv` and `i_pv`, with `dt` 1. Where a file is ambiguous,
    `InputError` names the option that settles it: `rate` in Hz, the `time` column or "none",
    `resample` across gaps, the `decimal` mark ("point" or "comma"), the `sheet`, group or record,
    the order of `dates` (such as "month-first"), or the `time_unit`.
    """
    return load(path, Options(rate, time, resample, decimal, sheet, dates, time_unit)).capture()


def load(path: str | os.PathLike[str], options: Options) -> Recording:
    if options.rate is not None and not 1e-30 < options.rate < 1e30:
        raise InputError(f"--rate must be above zero, not {options.rate:g}")
    try:
        with np.errstate(all="ignore"):
            return assemble(_table(Path(path).expanduser(), options), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory; save a shorter part of it") from None


def _table(path: Path, options: Options) -> Table:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("it is not a file")
    if status.st_size > LARGEST_BYTES:
        raise InputError(f"it is over the limit of {LARGEST_BYTES >> 30} GiB; save a part of it")
    if not status.st_size:
        raise InputError("it is empty")
    if path.suffix.lower() == ".dat" and (config := comtrade.partner(path, ".cfg")):
        return comtrade.read_pair(config, options)
    return _reader(path)(path, options)


def _reader(path: Path) -> Reader:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for mark, reader in _BY_CONTENT.items():
        if re.match(mark, head, re.DOTALL):
            return reader
    refuse_if_known(path, head)
    otherwise = read_xlsx if head.startswith(b"PK\x03\x04") else read_text
    return _BY_SUFFIX.get(path.suffix.lower(), otherwise)
