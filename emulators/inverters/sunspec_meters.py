"""The SunSpec models that report a converter's readings. Offsets count from the ID register.

Scale factors follow the readings, as they may on a real inverter.
"""

import math
import struct
from collections.abc import Mapping

from ...drivers.framing import rtu
from ...drivers.framing.sunspec import STATES
from .sunspec_models import NO_SIGNED, NO_UNSIGNED, Model, text
from .unit import Status, Unit


class Meter(Model):
    """Any point that `fill` leaves alone reads as not implemented."""

    number: int
    signed: tuple[int, ...]
    """The offsets of signed points and scale factors."""
    blank: tuple[int, ...]
    """The offsets of counters and strings."""
    condition = range(0)
    """The offsets of its state and events, which are polled and so should not run the plant."""

    def __init__(self, converter: Unit) -> None:
        self._converter = converter
        self._registers: list[int] = []

    def read(self, first: int, last: int) -> list[int]:
        self._registers = [self.number, self.size - 2] + [
            NO_SIGNED if offset in self.signed else 0 if offset in self.blank else NO_UNSIGNED
            for offset in range(2, self.size)
        ]
        if last > 2:  # a scan reads only the header, and need not run the plant
            self.fill(self._converter.report(not {first, last - 1} <= set(self.condition)))
        return self._registers[first:last]

    def fill(self, status: Status) -> None:
        raise NotImplementedError

    def _put(self, scale_offset: int, values: Mapping[int, float]) -> None:
        largest = max(map(abs, values.values()))
        scale = next((s for s in range(-3, 10) if largest < 32767 * 10.0**s), 10)
        self._registers[scale_offset] = scale & 0xFFFF
        for offset, value in values.items():
            if math.isfinite(value):
                self._registers[offset] = round(value / 10.0**scale) & 0xFFFF

    def _put_events(self, offset: int, status: Status) -> None:
        self._registers[offset : offset + 2] = divmod(sum(1 << n for n in status.events), 0x10000)

    def _state(self, status: Status) -> int:
        state = "throttled" if self._converter.is_throttled() else "running"
        if not self._converter.is_connected():
            state = "off"
        elif status.events:
            state = "fault"
        return 1 + STATES.index(status.state or state)


class Inverter(Meter):
    """Model 101, or 103 for three phases."""

    size, condition = 52, range(38, 52)
    signed = (6, 13, 14, 15, *range(17, 24), 26, 28, *range(30, 38))
    blank = (24, 25, 42, 43)

    def __init__(self, converter: Unit) -> None:
        super().__init__(converter)
        self.number = 100 + converter.phases

    def fill(self, status: Status) -> None:
        phases = range(self._converter.phases)
        amperes, volts = abs(status.ac_current), abs(status.ac_voltage)
        between = {7 + n: math.sqrt(3) * volts for n in phases if len(phases) == 3}
        self._put(6, {2: amperes} | {3 + n: amperes / len(phases) for n in phases})
        self._put(13, between | {10 + n: volts for n in phases})
        self._put(15, {14: status.ac_power})
        self._put(17, {16: status.frequency})
        self._put(19, {18: volts * amperes})
        self._put(28, {27: max(status.dc_current, 0.0)})
        self._put(30, {29: max(status.dc_voltage, 0.0)})
        self._put(32, {31: status.dc_voltage * status.dc_current})
        self._registers[38] = self._state(status)
        self._put_events(40, status)


class FloatInverter(Meter):
    """Model 111, or 113 for three phases."""

    size, signed, blank = 62, (), (52, 53)
    condition = range(48, 62)

    def __init__(self, converter: Unit) -> None:
        super().__init__(converter)
        self.number = 110 + converter.phases

    def fill(self, status: Status) -> None:
        phases, amperes = self._converter.phases, abs(status.ac_current)
        values = {2: amperes, 22: status.ac_power, 24: status.frequency}
        values |= {34: status.dc_current, 36: status.dc_voltage}
        values[38] = status.dc_current * status.dc_voltage
        for n in range(phases):
            values |= {4 + 2 * n: amperes / phases, 16 + 2 * n: abs(status.ac_voltage)}
        floats = (values.get(offset, math.nan) for offset in range(2, 48, 2))
        self._registers[2:48] = rtu.to_registers(struct.pack(">23f", *floats))
        self._registers[48] = self._state(status)
        self._put_events(50, status)


class Mppt(Meter):
    """Model 160 with one input."""

    number, size = 160, 30
    signed = (2, 3, 4, 5, 26)
    blank = (6, 7, 22, 23, 28, 29)

    def fill(self, status: Status) -> None:
        volts, amperes = max(status.dc_voltage, 0.0), max(status.dc_current, 0.0)
        self._registers[8] = 1
        self._registers[10:19] = [1, *text("DC input", 8)]
        self._put(2, {19: amperes})
        self._put(3, {20: volts})
        self._put(4, {21: volts * amperes})
        self._registers[27] = self._state(status)


class DerAc(Meter):
    """Model 701."""

    number, size, condition = 701, 155, range(2, 8)
    signed = (
        *range(10, 15),
        *range(35, 41),
        *(start + n for start in (41, 64, 87) for n in range(5)),
        *range(113, 123),
    )
    blank = tuple(range(123, 155))

    def fill(self, status: Status) -> None:
        phases, live = self._converter.phases, int(self._converter.is_connected())
        amperes, volts = abs(status.ac_current), abs(status.ac_voltage)
        self._registers[2:6] = [phases - 1, live, self._state(status) - 1, live]
        self._put_events(6, status)
        self._put(116, {10: status.ac_power})
        self._put(118, {11: volts * amperes})
        self._put(113, {14: amperes})
        self._put(114, dict.fromkeys((16, 47, 70, 93)[: 1 + phases], volts))
        self._registers[17] = 0
        self._put(115, {18: status.frequency})
