"""Serves the web view, to this computer alone unless told otherwise."""

import ipaddress
import logging
import socket
from collections.abc import Callable

from waitress.server import create_server

from ...db import Results
from ...db.storage.location import Location
from ...signals.errors import InputError
from .app import create_app


def serve(
    db: Location,
    host: str,
    port: int,
    on_listening: Callable[[str], None],
    warn: Callable[[str], None],
) -> None:
    """Until interrupted. `on_listening` gets the address."""
    Results(db).close()  # so that a wrong name is told at once
    listener = _listen(host, port)
    address, port = listener.getsockname()[:2]
    names = {"localhost", host.lower()}
    if is_open := not ipaddress.ip_address(address).is_loopback:
        names |= {socket.gethostname().lower(), socket.getfqdn().lower()}
        warn(f"warning: there is no login, so anyone who can reach {host} can read every result")
    logging.getLogger("waitress").setLevel(logging.ERROR)
    server = create_server(create_app(db, names, is_open), sockets=[listener], ident="faultlab")
    shown = "localhost" if ipaddress.ip_address(address).is_unspecified else address
    on_listening(f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/")
    server.run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot listen on {host}, port {port}: {why}; choose another --host or --port"
        ) from None
