"""`emulate`."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ...documents.flags import pairs, settings
from ...terminal import tell
from ..options import Json, Seed
from ..output import as_json, table


def emulate(
    rig: Annotated[str, Argument(help="See `faultlab list rigs`.")],
    pty: Annotated[bool, Option("--pty", help="Serve the serial port on a pty.")] = False,
    write_bench: Annotated[
        Path | None, Option(metavar="FILE", help="Write a bench file for these instruments.")
    ] = None,
    driver: Annotated[
        list[str] | None, Option(metavar="ROLE=DRIVER", help="The dialect that a role speaks.")
    ] = None,
    values: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As in a plan's `emulation`.")
    ] = None,
    misbehave: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Bad links: rate=2%, kinds=[lost].")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
    stock: Annotated[
        str | None,
        Option(metavar="MODELS", help="A stock inverter on Modbus TCP: integer, float or 700."),
    ] = None,
    connect_point: Annotated[
        bool, Option("--connect-point", help="Give the stock inverter a connect point.")
    ] = False,
    relay: Annotated[
        list[str] | None, Option(metavar="FAULT[=VALUE]", help="Wire a relay to make this fault.")
    ] = None,
    contact_delay: Annotated[
        str | None, Option(metavar="TIME", help="How long a relay takes to move; 8 ms if left out.")
    ] = None,
    probe: Annotated[
        list[str] | None, Option(metavar="NAME", help="Put `trip`, or a relay, on the scope.")
    ] = None,
) -> None:
    """Serve a rig's instruments on loopback in real time, until stopped."""
    from ....emulators.links.misbehaviour import Misbehaviour
    from ... import registry
    from ...benches import emulation
    from ...documents.problems import Problems
    from ...running.stopping import StoppedError, Stopper

    rig, wishes = registry.spelling("rig", rig), settings("--misbehave", misbehave)
    problems = Problems(wishes, "--misbehave")
    misbehaviour = problems.parse(Misbehaviour, wishes) if wishes else None
    problems.raise_any()
    fittings = emulation.fittings_from_flags(
        relay or (),
        stock=stock,
        connect_point=connect_point,
        contact_delay=contact_delay,
        probes=probe,
        coils=pty and relay and "rtu",
    )
    if write_bench:
        emulation.check_replaceable(write_bench)

    def announce(instruments: Any) -> None:
        if write_bench:
            emulation.write_bench(write_bench, rig, instruments, fittings)
        addresses = {role: entry["address"] for role, entry in instruments.items()}
        rows = ((role, entry["driver"], entry["address"]) for role, entry in instruments.items())
        listed = table(("role", "driver", "address"), rows)
        print(as_json({"instruments": addresses}) if json else listed, flush=True)
        tell("listening; Ctrl-C stops it")

    drivers = {role: name.lower() for role, name in pairs("--driver", driver).items()}
    job = emulation.serve(
        rig, drivers, settings("--set", values), misbehaviour, pty, seed, announce, fittings
    )
    with contextlib.suppress(StoppedError):
        Stopper().run(job)


def register(app: Typer) -> None:
    app.command()(emulate)
