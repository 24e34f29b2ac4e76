"""Formats that are known but not read: what each is, and what to export instead."""

import re
from pathlib import Path

from ..errors import InputError
from ..text import marked_encoding

_CSV = "export it as CSV"
_UNPACK = "unpack it first"
_BY_CONTENT = {
    rb"\x1f\x8b|BZh\d1|\xfd7zXZ|\x28\xb5\x2f\xfd": ("a compressed file", _UNPACK),
    rb"7z\xbc\xaf|Rar!": ("an archive", _UNPACK),
    rb"\x89PNG|\xff\xd8\xff|GIF8|BM.{4}\0{4}|II\*\0": ("a picture", "save the waveform as CSV"),
    rb"%PDF": ("a PDF document", "save the waveform as CSV"),
    rb"SQLite format": ("a database", "if it holds faultlab's results, use `faultlab export`"),
    rb"RIFF.{4}WAVE": ("a WAV sound file", _CSV),
    rb"ARROW1": ("an Arrow or Feather file", "save it as Parquet"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", "save it as Parquet or .npz"),
    rb"CDF[\x01\x02\x05]": ("a classic NetCDF file", "save it as NetCDF-4 or CSV"),
    rb"\xa5\xa5[\0\x38\xa4]|\x01\xff\xff\xff": ("a Rigol .wfm file", "save it as CSV or .bin"),
    rb"\|CF,2": ("an imc FAMOS file", "export it as CSV or MATLAB"),
}
_BY_SUFFIX = {
    ".d7d .d7z .dxd .dxz": ("a Dewesoft file", "export it as MATLAB, MDF4 or text"),
    ".dmd": ("a DEWETRON OXYGEN file", "export it as MATLAB, MDF4 or CSV"),
    ".wdf .wvf": ("a Yokogawa file", "save it as CSV or MATLAB"),
    ".mem .rec": ("a Hioki recorder's file", "save it as text"),
    ".gbd": ("a Graphtec logger's file", _CSV),
    ".psdata": ("a PicoScope file", "save it as CSV or MATLAB 4"),
    ".pnrf": ("an HBK Perception file", "export it as MATLAB, MDF4 or CSV"),
    ".idf": ("a dSPACE file", "export it as MATLAB or MDF4"),
    ".mldatx .slx": ("a Simulink file", "export the signals to a .mat file as plain arrays"),
    ".tdx": ("a DIAdem file", "save it as TDMS"),
    ".tss": ("a Tektronix session", "save each waveform as .wfm"),
    ".sal .logicdata": ("a Saleae capture", _CSV),
    ".sr": ("a sigrok session", _CSV),
    ".blf": ("a Vector bus log", "export the decoded signals as MDF4"),
    ".pl4": ("an ATP-EMTP file", "convert it to COMTRADE"),
    ".psout": ("a PSCAD file", "export it as COMTRADE or CSV"),
    ".smv": ("a PSIM file", "save it as CSV"),
    ".pqd": ("a PQDIF file", "export it as COMTRADE"),
    ".pvapx": ("a Solmetric project", "export each trace as CSV"),
    ".ods .xlsb .numbers": ("a spreadsheet of another kind", "save it as .xlsx or CSV"),
    ".zip": ("an archive", _UNPACK),
    ".wfm": ("a .wfm file, but not from Tektronix", _CSV),
    ".bin": ("a binary file, but not from a Keysight or Rigol scope", _CSV),
}


def refuse_if_known(path: Path, head: bytes) -> None:
    """A suffix counts only if the content is not text."""
    found = [known for mark, known in _BY_CONTENT.items() if re.match(mark, head, re.DOTALL)]
    if b"\0" in head and not marked_encoding(head):
        found += [
            known for each, known in _BY_SUFFIX.items() if path.suffix.lower() in each.split()
        ]
    if found:
        raise InputError("it is {}, and cannot be read; {}".format(*found[0]))
