"""An inverter that speaks SunSpec over Modbus TCP or RTU, with or without the vendor model."""

import struct
from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import Field, model_validator

from ...signals.settings import Seconds, field_error
from ..framing import rtu, vendor_model
from ..framing.sunspec import TRIP_MODELS
from ..framing.vendor_model import Profile
from ..links.link import InstrumentError
from ..links.modbus import ModbusOptions
from ..links.modbus_links import modbus_link
from ..links.transcript import Transcript
from . import sunspec_models
from .inverter import Condition, Inverter, TimedFault, TripSetting
from .sunspec_connection import Connection, StockConnection
from .sunspec_map import SunSpecMap
from .sunspec_models import COMMON, CONDITIONS, MPPT, MPPT_HEAD, MPPT_INPUT, SERIAL_NUMBER
from .sunspec_trips import trip_stages

_WAKING_POLL_S = 0.2


class SunSpecOptions(ModbusOptions):
    vendor_model: bool | None = None
    """Whether its firmware has model 64950. If left out: not on `tcp://`, but otherwise yes."""
    connect_point: bool = True
    """Whether to connect and disconnect a stock unit through `Conn`, if it has that."""
    connect_time: Seconds = Field(default=5.0, gt=0, le=1000)
    """The longest that a converter with the vendor model takes to connect, or a sleeper to wake."""
    sleeps: bool = False
    """Whether it is a stock unit that answers only while it is supplied."""

    @model_validator(mode="after")
    def _sleeps_only_if_stock(self) -> Self:
        if self.sleeps and self.vendor_model:
            raise field_error(
                "sleeps", "with the vendor model it must answer before it is supplied"
            )
        return self


class SunSpecInverter(Inverter):
    """SunSpec on `tcp://`, a serial port or a `socket://` gateway."""

    options_type = SunSpecOptions
    options: SunSpecOptions
    reports_condition = True

    def __init__(self, role: str, options: SunSpecOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self.link = modbus_link(role, options, transcript)
        self.models = SunSpecMap(self.link)
        said = options.vendor_model
        self.has_vendor_model = not (options.is_tcp or options.sleeps) if said is None else said
        self._own = Connection(self.link, self.models)
        self._stock = StockConnection(self.link, self.models) if options.connect_point else None
        self._condition_model: int | None = None
        self._is_asleep = False

    async def connect(self) -> str:
        try:
            return await self._identify()
        except InstrumentError:
            if not self.options.sleeps:
                raise
            self._is_asleep = True
            return "asleep until it is supplied"

    async def _identify(self) -> str:
        common = await self.models.read(COMMON)
        if serial := common[SERIAL_NUMBER]:
            self.link.set_identity(await self.models.address(COMMON) + SERIAL_NUMBER.start, serial)
        self.firmware = sunspec_models.firmware(common)
        self.has_vendor_model &= vendor_model.MODEL_ID in self.models.sizes
        self.reports_condition = any(model in self.models.sizes for model in CONDITIONS)
        return sunspec_models.identity(common)

    async def close(self) -> None:
        await self.link.close()

    async def configure(
        self, profile: Profile, settings: Mapping[str, float], faults: Sequence[TimedFault]
    ) -> None:
        model = await self.models.address(vendor_model.MODEL_ID)
        found = await self.link.read(model + vendor_model.VERSION, 2)
        if found != [vendor_model.LAYOUT_VERSION, profile.number]:
            raise self.link.error(
                "set-up",
                f"it has vendor model version {found[0]} and profile {found[1]}, but this rig "
                f"needs version {vendor_model.LAYOUT_VERSION} and profile {profile.number}",
            )
        try:
            values = b"".join(struct.pack(">f", settings[name]) for name in profile.settings)
            slots = b"".join(
                vendor_model.FAULT_SLOT.pack(profile.faults[f.name], round(f.delay * 1e6), f.value)
                for f in faults
            )
        except (struct.error, OverflowError):
            cause = "a value, or a delay beyond 4294 s, does not fit the vendor model"
            raise self.link.error("set-up", cause) from None
        if len(faults) > vendor_model.FAULT_SLOTS:
            raise self.link.error("set-up", f"it holds at most {vendor_model.FAULT_SLOTS} faults")
        await self.link.write(model + vendor_model.COMMAND, [vendor_model.CLEAR])
        await self._store(model + vendor_model.SETTINGS, values)
        await self._store(model + vendor_model.FAULTS, slots)
        await self._store(model + vendor_model.FAULT_COUNT, rtu.to_bytes([len(faults)]))

    async def start_sequence(self) -> None:
        command = await self.models.address(vendor_model.MODEL_ID) + vendor_model.COMMAND
        await self.link.write(command, [vendor_model.START], repeatable=False)

    async def confirm_inserted(self, count: int) -> None:
        model = await self.models.address(vendor_model.MODEL_ID)
        [inserted] = await self.link.read(model + vendor_model.INSERTED, 1)
        if inserted != count:
            raise self.link.error("fault sequence", f"it inserted {inserted} of {count} faults")

    async def measure(self) -> dict[str, float]:
        sizes, readings = await self.models.scan(), dict[str, float]()
        inputs = (sizes.get(MPPT, 0) - MPPT_HEAD) // MPPT_INPUT
        meters = {**sunspec_models.MEASUREMENTS, MPPT: sunspec_models.mppt_points(inputs)}
        for model, points in meters.items():
            if model in sizes:
                readings |= await self.models.readings(model, points)
        return readings

    async def condition(self) -> Condition:
        present = [model for model in CONDITIONS if model in await self.models.scan()]
        for model in [self._condition_model] if self._condition_model else present:
            registers = await self.models.read(model, *CONDITIONS[model])
            if condition := sunspec_models.condition(model, registers):
                self._condition_model = model
                return condition
        raise self.link.error("state", "it implements neither a state nor event bits")

    async def trip_settings(self) -> list[TripSetting]:
        sizes, stages = await self.models.scan(), list[TripSetting]()
        for kind, model in TRIP_MODELS.items():
            if model in sizes:
                stages += trip_stages(kind, await self.models.read(model))
        return stages

    async def switch_on(self, hold_s: float) -> None:
        deadline = self.clock.now() + self.options.connect_time
        while self._is_asleep:
            try:
                await self._identify()
                self._is_asleep = False
            except InstrumentError as silence:
                if self.clock.now() > deadline:
                    raise InstrumentError(
                        f"{silence}; raise `connect_time` if it wakes later"
                    ) from None
                await self.clock.sleep(_WAKING_POLL_S)
        if connection := await self._connection():
            await connection.close(hold_s, self.clock, self.options.connect_time)

    async def confirm_on(self) -> None:
        connection = await self._connection()
        if connection and await connection.has_opened():
            try:
                condition = await self.condition()
            except InstrumentError:
                condition = Condition(None)
            if complaint := connection.complaint(condition, self.clock.now(), self.expects_trip):
                raise complaint

    async def make_safe(self) -> None:
        if self._is_asleep:
            return
        if connection := await self._connection():
            await connection.open(self.clock)
        self._is_asleep = self.options.sleeps  # its supplies go off next
        if vendor_model.MODEL_ID in self.models.sizes:
            command = await self.models.address(vendor_model.MODEL_ID) + vendor_model.COMMAND
            try:
                await self.link.write(command, [vendor_model.CLEAR])
            except InstrumentError as trouble:  # it is off, and the next case clears it again
                self._own.warn(InstrumentError(f"{trouble}; it is off, but keeps its faults"))

    async def _connection(self) -> Connection | None:
        """What the scan finds decides how far `Conn` is trusted. Failing that, the bench does."""
        try:
            return self._own if vendor_model.MODEL_ID in await self.models.scan() else self._stock
        except InstrumentError as trouble:
            if self.has_vendor_model:
                raise
            self._own.warn(InstrumentError(f"{trouble}; only its supplies can stop it"))
            return None

    async def _store(self, address: int, data: bytes) -> None:
        if registers := rtu.to_registers(data):
            await self.link.write(address, registers)
            if await self.link.read_span(address, len(registers)) != registers:
                raise self.link.error(f"write at {address}", "it reads back differently")
