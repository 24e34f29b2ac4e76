"""What one user of a bench leaves for the next: small files, kept under each of its addresses.

Every command reads these, so this module imports nothing heavy.
"""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Literal

Kind = Literal["stop", "guardian", "by-hand"]
"""A request to stay off, what a guardian did, and the faults that a person has applied."""
_ALL_USERS = "*S-1-5-32-545"


class Note:
    """One kind of note about one bench."""

    def __init__(self, kind: Kind, addresses: Iterable[str]) -> None:
        folder = _notes_folder()
        self._paths = [folder / f"{file_name(address)}.{kind}" for address in addresses]
        self._seen = self._marks()

    def write(self, text: str) -> None:
        """Raises `OSError`. A reader never sees half of it."""
        for path in self._paths:
            draft = _shared(path.parent) / f"{path.name}.{os.urandom(6).hex()}"
            try:
                with draft.open("x", encoding="utf-8") as file:
                    draft.chmod(0o644)
                    file.write(text)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def read(self) -> list[str]:
        """Its texts, which differ only where benches share an instrument."""
        return list(dict.fromkeys(filter(None, map(_text, self._paths))))

    def is_new(self) -> bool:
        """Whether it has been written since this object was made."""
        return any(now and now != then for now, then in zip(self._marks(), self._seen, strict=True))

    def clear(self) -> None:
        for path in self._paths:
            with contextlib.suppress(OSError):
                path.unlink()

    def _marks(self) -> list[tuple[int, int] | None]:
        return list(map(_mark, self._paths))


def unseen_records() -> Iterator[str]:
    """What guardians on this computer have done since this was last asked."""
    told = set()
    for path in _notes_folder().glob("*.guardian"):
        seen, mark = path.with_suffix(".seen"), str(_mark(path))
        if _text(seen) != mark:
            with contextlib.suppress(OSError):
                seen.unlink(missing_ok=True)
                with seen.open("x", encoding="utf-8") as file:
                    file.write(mark)
            if (text := _text(path)) and text not in told:
                told.add(text)
                yield text


def canonical(address: str) -> str:
    """One spelling for the ways in which two bench files may name one instrument."""
    address = re.sub(r"(?i)^ASRL(/.*|COM\d+)::INSTR$", r"\1", address)
    if address.startswith("/"):
        return os.path.realpath(address)
    address = address.lower().replace("localhost", "127.0.0.1").rstrip("/")
    address = re.sub(r"^(tcpip|gpib|usb)0?::", r"\g<1>0::", address)
    address = re.sub(r"^(tcpip0::[^:]+)(::(inst0|hislip0))?(::instr)?$", r"\1::instr", address)
    address = re.sub(r"^asrl(\d+)(::instr)?$", r"com\1", address)
    return re.sub(r"^tcp://", "socket://", address)


def file_name(address: str) -> str:
    return hashlib.sha256(canonical(address).encode()).hexdigest()[:24]


def lock_folder() -> Path:
    return _shared(_folder("/tmp"))


def _notes_folder() -> Path:
    # A restart empties /tmp, and a fault applied by hand outlasts it.
    return _folder("/var/tmp" if os.access("/var/tmp", os.W_OK) else "/tmp")


def _folder(on_posix: str) -> Path:
    # Not TMPDIR, which differs between users and jobs.
    base = on_posix if os.name == "posix" else os.environ.get("PROGRAMDATA", tempfile.gettempdir())
    return Path(os.environ.get("FAULTLAB_LOCK_DIR") or Path(base, "faultlab-locks")).absolute()


def _shared(folder: Path) -> Path:
    """Make the folder, if need be, so that every account can use it."""
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)
    if sys.platform == "win32":
        _grant_to_all_users(folder)
    return folder


@cache
def _grant_to_all_users(folder: Path) -> None:
    """Windows ignores `chmod`. Only the folder's owner can do this, so a file marks it as done."""
    import subprocess

    grant = ["icacls", str(folder), "/grant", f"{_ALL_USERS}:(OI)(CI)M"]
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if not (done := folder / "shared").exists():
            subprocess.run(
                grant, stdin=subprocess.DEVNULL, capture_output=True, timeout=10, check=True
            )
            done.touch()


def _mark(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns


def _text(path: Path) -> str:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
    return "".join(c for c in text if c.isprintable() or c == "\n")
