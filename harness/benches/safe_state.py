"""Makes a bench safe outside a run."""

from collections.abc import Callable, Sequence

from ...db.records import Identity
from .bench import Bench
from .clock import Clock
from .locks import locked
from .station import BenchError, Station


async def secure(
    bench: Bench, wait_s: float, tell: Callable[[str], None], force: bool = False
) -> tuple[Sequence[Identity], str]:
    """Connect and switch off all that can be reached. Returns who answered, and any trouble."""
    station = Station(bench, Clock())
    try:
        if force:
            await station.open()
        else:
            async with locked(bench, wait_s, tell):
                await station.open()
    except BenchError as error:
        return station.identities, str(error)
    finally:
        await station.close()
    return station.identities, ""
