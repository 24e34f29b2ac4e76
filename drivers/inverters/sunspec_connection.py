"""Connecting and disconnecting a converter through `Conn`, in SunSpec model 123."""

import contextlib
import logging
import math
from collections.abc import Sequence

from ..clock import Clock
from ..links.link import InstrumentError, OutputOffError
from ..links.modbus import ModbusError, ModbusLink
from .inverter import Condition
from .sunspec_map import SunSpecMap
from .sunspec_models import CONN, CONN_REVERT, CONN_WINDOW, CONTROLS, NOT_IMPLEMENTED

_DISCONNECT_S = 3.0
_NO_TIMER = (0, NOT_IMPLEMENTED)
_NO_CAUSE = frozenset({"manual_shutdown", "ac_disconnect"})
_SOMEONE_ELSE = "it was disconnected by someone else, and gives no alarm as the cause"
_log = logging.getLogger(__name__)


class Connection:
    """With the vendor model, `Conn` is the true state and the revert timer disconnects."""

    def __init__(self, link: ModbusLink, models: SunSpecMap) -> None:
        self._link, self._models = link, models
        self._warned: set[str] = set()
        self._reverts_at = -math.inf

    def warn(self, trouble: InstrumentError) -> None:
        if str(trouble) not in self._warned:
            self._warned.add(str(trouble))
            _log.warning("%s", trouble)

    async def close(self, hold_s: float, clock: Clock, patience_s: float) -> None:
        revert_s, began = min(max(math.ceil(hold_s), 1), 0xFFFE), clock.now()
        await self._command([0, revert_s, 1])
        if not await clock.wait_for(lambda: self._reads(CONN, 1), patience_s):
            cause = f"it is still disconnected {patience_s:g} s after it was told to connect"
            raise self._link.error("Conn", f"{cause}; raise `connect_time` if it needs longer")
        if clock.now() - began > 1:  # the wait has used up part of the timer
            began = clock.now()
            await self._command([0, revert_s, 1])
        self._reverts_at = began + revert_s
        if not 0 < await self._read(CONN_REVERT) <= revert_s:
            self._reverts_at = math.inf
            cause = "it did not take the revert time, so it will not disconnect if this host dies"
            self.warn(self._link.error("Conn_RvrtTms", cause))

    async def open(self, clock: Clock) -> None:
        has_no_timer = await self._command([0, 0, 0]) > 1
        if not await clock.wait_for(lambda: self._reads(CONN, 0), _DISCONNECT_S):
            raise self._link.error("Conn", "it is still connected")
        if not has_no_timer and await self._read(CONN_REVERT) not in _NO_TIMER:
            raise self._link.error("Conn_RvrtTms", "it is still set, and may connect it again")

    async def has_opened(self) -> bool:
        return not await self._reads(CONN, 1)

    def complaint(self, condition: Condition, now: float, may_trip: bool) -> InstrumentError | None:
        """What to raise, now that it has opened unasked."""
        if now >= self._reverts_at:
            return self._link.error("Conn", "it is disconnected, as its revert time has run out")
        causes = condition.alarms - _NO_CAUSE
        if not causes or condition.state == "off":
            return self._link.error("Conn", _SOMEONE_ELSE, OutputOffError)
        tripped = f"it has tripped and disconnected ({', '.join(sorted(causes))})"
        return None if may_trip else self._link.error("Conn", tripped)

    async def _command(self, values: Sequence[int]) -> int:
        """Write `Conn` with as many of the optional timers before it as the device will take."""
        address = await self._models.address(CONTROLS) + CONN + 1
        for count in range(len(values), 1, -1):
            with contextlib.suppress(ModbusError):
                await self._link.write(address - count, values[-count:])
                return count
        await self._link.write(address - 1, values[-1:])
        return 1

    async def _read(self, offset: int) -> int:
        return (await self._link.read(await self._models.address(CONTROLS) + offset, 1))[0]

    async def _reads(self, offset: int, value: int) -> bool:
        return await self._read(offset) == value


class StockConnection(Connection):
    """A stock unit's `Conn` may be missing, locked or an echo, so trouble only gets a warning.

    Its revert timer is kept at 0, since it may end a disconnection as well as a connection.
    """

    _was_closed = False

    async def close(self, hold_s: float, clock: Clock, patience_s: float) -> None:
        try:
            self._was_closed = await self._tell(1) and await self._reads(CONN, 1)
        except InstrumentError as trouble:
            self._shrug(trouble)

    async def open(self, clock: Clock) -> None:
        self._was_closed = False
        try:
            # Waiting for it would only hold the supplies on.
            await self._tell(0)
        except InstrumentError as trouble:
            self._shrug(trouble)

    async def has_opened(self) -> bool:
        with contextlib.suppress(InstrumentError):  # a unit that has tripped may fall silent
            return self._was_closed and await self._reads(CONN, 0)
        return False

    def complaint(self, condition: Condition, now: float, may_trip: bool) -> InstrumentError | None:
        if may_trip or condition.state != "off" or condition.alarms - _NO_CAUSE:
            return None
        return self._link.error("Conn", _SOMEONE_ELSE, OutputOffError)

    async def _tell(self, conn: int) -> bool:
        """False if it has no connect point. Timers are written only if set, to spare its flash."""
        if (await self._models.scan()).get(CONTROLS, 0) <= CONN:
            return False
        timers = await self._models.read(CONTROLS, CONN_WINDOW, 2)
        await self._command([conn] if set(timers) <= set(_NO_TIMER) else [0, 0, conn])
        return True

    def _shrug(self, trouble: InstrumentError) -> None:
        advice = "only its supplies can stop it; `connect_point: false` leaves Conn alone"
        self.warn(InstrumentError(f"{trouble}; {advice}"))
