"""`serve`."""

from typing import Annotated

from typer import Option, Typer

from ...terminal import tell
from ..options import Db, Json
from ..output import as_json


def serve(
    db: Db = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8420,
    json: Json = False,
) -> None:
    """Show runs, waveforms and history in a browser, until stopped. It changes nothing."""
    from ...web.server import serve

    def announce(url: str) -> None:
        print(as_json({"url": url}) if json else url, flush=True)
        tell("open that address in a browser; Ctrl-C stops the server")

    serve(db, host, port, announce, tell)


def register(app: Typer) -> None:
    app.command()(serve)
