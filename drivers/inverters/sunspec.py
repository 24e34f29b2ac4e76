"""An inverter that speaks SunSpec over Modbus RTU and implements the vendor model."""

import logging
import math
import struct
from collections.abc import Mapping, Sequence

from ..framing import rtu, vendor_model
from ..framing.vendor_model import Profile
from ..links.link import ATTEMPTS
from ..links.modbus import ModbusError, ModbusLink, SerialOptions
from ..links.transcript import Transcript
from . import sunspec_models
from .inverter import Inverter, TimedFault
from .sunspec_models import COMMON, CONN, CONN_WINDOW, CONTROLS, MPPT, MPPT_HEAD, MPPT_INPUT

_MARKER = [0x5375, 0x6E53]
_BASES = (40000, 0, 50000)
_END = 0xFFFF
_NO_SUCH_REGISTER = (2, 3)
_MOST_MODELS = 200
_ONE_READ = 123  # all the numbers of model 701, without cutting the string after them
_log = logging.getLogger(__name__)


class SunSpecInverter(Inverter):
    """SunSpec Modbus RTU on a serial port or a `socket://` gateway."""

    options_type = SerialOptions

    def __init__(self, role: str, options: SerialOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self.link = ModbusLink(role, options, transcript)
        self._models: dict[int, tuple[int, int]] = {}

    async def connect(self) -> str:
        return sunspec_models.identity(await self._read_model(COMMON))

    async def close(self) -> None:
        await self.link.close()

    async def configure(
        self, profile: Profile, settings: Mapping[str, float], faults: Sequence[TimedFault]
    ) -> None:
        model = await self._address(vendor_model.MODEL_ID)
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
        command = await self._address(vendor_model.MODEL_ID) + vendor_model.COMMAND
        await self.link.write(command, [vendor_model.START], repeatable=False)

    async def confirm_inserted(self, count: int) -> None:
        model = await self._address(vendor_model.MODEL_ID)
        [inserted] = await self.link.read(model + vendor_model.INSERTED, 1)
        if inserted != count:
            raise self.link.error("fault sequence", f"it inserted {inserted} of {count} faults")

    async def measure(self) -> dict[str, float]:
        await self._address(COMMON)
        readings: dict[str, float] = {}
        for model, points in sunspec_models.MEASUREMENTS.items():
            if model in self._models:
                readings |= sunspec_models.decode(points, await self._read_model(model))
        if MPPT in self._models:
            inputs = (self._models[MPPT][1] + 2 - MPPT_HEAD) // MPPT_INPUT
            points = sunspec_models.mppt_points(inputs)
            readings |= sunspec_models.decode(points, await self._read_inputs(inputs))
        return readings

    async def switch_on(self, hold_s: float) -> None:
        revert_s = min(max(math.ceil(hold_s), 1), 0xFFFE)
        await self.link.write(await self._address(CONTROLS) + CONN_WINDOW, [0, revert_s, 1])
        await self.confirm_on()

    async def confirm_on(self) -> None:
        if await self._connection() != 1:
            raise self.link.error("Conn", "it is disconnected although it was told to connect")

    async def make_safe(self) -> None:
        # A revert time of 0, or the inverter could connect again by itself.
        await self.link.write(await self._address(CONTROLS) + CONN_WINDOW, [0, 0, 0])
        if await self._connection() != 0:
            raise self.link.error("Conn", "it is still connected")
        if vendor_model.MODEL_ID in self._models:
            model = await self._address(vendor_model.MODEL_ID)
            await self.link.write(model + vendor_model.COMMAND, [vendor_model.CLEAR])

    async def _connection(self) -> int:
        """1 or 0; anything else, such as "not implemented", confirms neither."""
        return (await self.link.read(await self._address(CONTROLS) + CONN, 1))[0]

    async def _store(self, address: int, data: bytes) -> None:
        if registers := rtu.to_registers(data):
            await self.link.write(address, registers)
            if await self.link.read(address, len(registers)) != registers:
                raise self.link.error(f"write at {address}", "it reads back differently")

    async def _read_model(self, model: int) -> list[int]:
        """A model from its ID on, in one request so that values match their scale factors."""
        address = await self._address(model)
        return await self.link.read(address, min(self._models[model][1] + 2, _ONE_READ))

    async def _read_inputs(self, inputs: int) -> list[int]:
        """Model 160, split between inputs, until its scale factors hold still throughout."""
        address, size = await self._address(MPPT), MPPT_HEAD + MPPT_INPUT * inputs
        most = (_ONE_READ - MPPT_HEAD) // MPPT_INPUT * MPPT_INPUT
        for _ in range(ATTEMPTS):
            registers = await self.link.read(address, min(size, MPPT_HEAD + most))
            if len(registers) == size:
                return registers
            while done := len(registers) % size:
                registers += await self.link.read(address + done, min(size - done, most))
            if await self.link.read(address + 2, 4) == registers[2:6]:
                return registers
        raise self.link.error(f"model {MPPT}", "its scale factors keep changing")

    async def _address(self, model: int) -> int:
        if not self._models:
            self._models = await self._scan()
        if model not in self._models:
            present = ", ".join(map(str, self._models))
            raise self.link.error("scan", f"it has no SunSpec model {model} (it has {present})")
        return self._models[model][0]

    async def _scan(self) -> dict[int, tuple[int, int]]:
        """The address and length of each model, walking by ID and length alone."""
        address, models = await self._find_base() + 2, {}
        for _ in range(_MOST_MODELS):
            header = await self._read_if_present(address, 2)
            if header is None and await self._read_if_present(address, 1) != [_END]:
                cause = f"the models end at {address} without an end marker; keeping those found"
                _log.warning("%s", self.link.error("scan", cause))
            if header is None or header[0] in (_END, 0) or address + 2 + header[1] > 0xFFFE:
                break
            models.setdefault(header[0], (address, header[1]))
            address += 2 + header[1]
        return models

    async def _find_base(self) -> int:
        # Each base is read at a length of its own, so that a late marker cannot be put down to
        # the next base. A late refusal can hide a marker, which the second round then finds.
        for count, base in 2 * list(enumerate(_BASES, start=2)):
            registers = await self._read_if_present(base, count)
            if registers and registers[:2] == _MARKER:
                self.link.set_landmark(base, registers)
                return base
        raise self.link.error("scan", "there is no SunSpec marker at 40000, 0 or 50000")

    async def _read_if_present(self, address: int, count: int) -> list[int] | None:
        try:
            return await self.link.read(address, count)
        except ModbusError as error:
            if error.code not in _NO_SUCH_REGISTER:
                raise
            return None
