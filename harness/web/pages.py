"""What every page shares: its database, the filters in its address, and links that keep them."""

from typing import Any
from urllib.parse import urlencode

from flask import current_app, request, url_for

from ...db.sql.filters import Filters
from ...db.storage.location import Location
from ...signals.errors import InputError
from ..reports.pages import environment

NAMED = (
    *("plan", "case", "fault", "detector", "rig", "verdict"),
    *("dut", "firmware", "tag", "operator", "bench", "where", "run"),
)
_YES_OR_NO = ("emulated", "replay")
_LAST_PAGE = 10**6


def db() -> Location:
    return current_app.config["FAULTLAB_DB"]


def page(template: str, **values: Any) -> str:
    shared = {"url_for": url_for, "altered": altered, "asked": request.args, "named": NAMED}
    return (
        environment(str(__package__)).get_template(f"templates/{template}").render(shared | values)
    )


def filters() -> Filters:
    """Those of `faultlab history`, under their flags' names. An empty field is no filter."""
    asked = request.args
    found: Any = {name: [text for text in asked.getlist(name) if text.strip()] for name in NAMED}
    found |= {name: asked.get(name) or None for name in ("since", "until")}
    found |= {name: {"yes": True, "no": False}.get(asked.get(name, "")) for name in _YES_OR_NO}
    return found


def page_number() -> int:
    number = request.args.get("page", "1")
    if not (number.isdecimal() and 1 <= int(number[:20]) <= _LAST_PAGE):
        raise InputError(f"there is no page '{number}'")
    return int(number)


def altered(endpoint: str | None = None, **changes: Any) -> str:
    """This page's address with some values changed, or another page's with the same filters."""
    asked = request.args.to_dict(flat=False) | {"page": None} | changes
    kept = {name: value for name, value in asked.items() if value not in (None, [""], "")}
    path = url_for(endpoint) if endpoint else request.path
    return f"{path}?{urlencode(kept, doseq=True)}".rstrip("?")
