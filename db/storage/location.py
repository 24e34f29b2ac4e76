"""From what a user calls a database to its URL, without ever repeating a password."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, exc, make_url

from ...signals.errors import InputError

Location = str | os.PathLike[str] | None
"""A path or an SQLAlchemy URL. None means `FAULTLAB_DB`, or else `faultlab.sqlite`."""

_MISTYPED_URL = re.compile(r"^[\w+]{2,}:.*@|password\s*=", re.IGNORECASE)
_AT_IN_PASSWORD = re.compile(r"://[^:/]*:[^@]*@.*@")
_FORM = "give a path, or a URL such as postgresql://USER@HOST/NAME"


def url_of(location: Location) -> URL:
    text = os.fspath(location or os.environ.get("FAULTLAB_DB") or "faultlab.sqlite")
    if "://" not in text and not _MISTYPED_URL.search(text):
        return URL.create("sqlite", database=str(Path(text).expanduser()))
    if _AT_IN_PASSWORD.search(text):
        raise InputError("the database's URL has a second @; in a password, write it as %40")
    try:
        url = make_url(text.strip())
    except (exc.ArgumentError, ValueError):
        raise InputError(f"the database is neither a path nor a URL; {_FORM}") from None
    url = url.set(drivername=re.sub(r"^postgres\b", "postgresql", url.drivername.lower()))
    if url.get_backend_name() not in ("sqlite", "postgresql"):
        raise InputError(f"results are kept in SQLite or PostgreSQL, not {url.drivername}; {_FORM}")
    return url


def name_of(url: URL) -> str:
    """For messages. A URL's query is left out, since it too may hold a password."""
    return str(url.database if url.get_backend_name() == "sqlite" else url.set(query={}))
