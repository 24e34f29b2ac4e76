"""The application: who may ask, what every answer carries, and the files that it serves."""

import ipaddress
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from ...db.storage.location import Location
from ...signals.errors import FaultlabError, InputError
from . import cases, history, runs
from .pages import page

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_DAY_S = 86_400


def create_app(
    db: Location, host_names: Collection[str] = ("localhost",), is_open: bool = False
) -> Flask:
    """`is_open` lets it be reached by any of this computer's addresses."""
    app = Flask(__name__)
    app.config["FAULTLAB_DB"] = db
    for part in (runs, cases, history):
        app.register_blueprint(part.routes)

    @app.before_request
    def refuse_other_hosts() -> None:
        if not _is_ours(request.host, host_names, is_open):
            abort(Response("This server does not go by that name.", 400, mimetype="text/plain"))

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    app.add_url_rule("/plotly.js", "plotly", _plotly)
    app.register_error_handler(FaultlabError, _trouble)
    app.register_error_handler(HTTPException, _trouble)
    return app


def _is_ours(header: str, names: Collection[str], is_open: bool) -> bool:
    """A page of another site could read this one by pointing its own name at this computer."""
    try:
        host = urlsplit(f"//{header}").hostname or ""
        return host in names or ipaddress.ip_address(host).is_loopback or is_open
    except ValueError:
        return False


def _plotly() -> Response:
    """The library's own copy of its script. Importing the library would only waste time."""
    found = find_spec("plotly")
    if not (found and found.origin):
        abort(404)
    script = Path(found.origin).parent / "package_data" / "plotly.min.js"
    return send_file(script, "text/javascript", max_age=_DAY_S)


def _trouble(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        return page("trouble.html", message=error.description), error.code or 500
    return page("trouble.html", message=str(error)), 400 if isinstance(error, InputError) else 500
