"""Finds the chain of SunSpec models in a device, and reads them."""

import logging
from collections.abc import Mapping

from ..links.link import ATTEMPTS
from ..links.modbus import NO_SUCH_REGISTER, ModbusError, ModbusLink, SilenceError
from .sunspec_models import MPPT, MPPT_HEAD, MPPT_INPUT, Point, decode

_MARKER = [0x5375, 0x6E53]
_BASES = (40000, 0, 50000)
_END = 0xFFFF
_MOST_MODELS = 200
_ONE_READ = 123  # all the numbers of model 701, without cutting the string after them
_log = logging.getLogger(__name__)


class SunSpecMap:
    """Scans when it is first used."""

    def __init__(self, link: ModbusLink) -> None:
        self._link = link
        self.sizes: dict[int, int] = {}
        """How many registers each model has, its header included. Empty before the scan."""
        self._addresses: dict[int, int] = {}

    async def scan(self) -> Mapping[int, int]:
        """Walk the chain by ID and length alone, and return `sizes`."""
        if self.sizes:
            return self.sizes
        address, sizes = await self._find_base() + 2, dict[int, int]()
        for _ in range(_MOST_MODELS):
            header = await self._read_if_present(address, 2)
            if header is None and await self._read_if_present(address, 1) != [_END]:
                cause = f"the models end at {address} without an end marker; keeping those found"
                _log.warning("%s", self._link.error("scan", cause))
            if header is None or header[0] in (_END, 0) or address + 2 + header[1] > 0xFFFE:
                break
            if header[0] not in sizes:
                self._addresses[header[0]], sizes[header[0]] = address, 2 + header[1]
            address += 2 + header[1]
        self.sizes = sizes
        return sizes

    async def address(self, model: int) -> int:
        if model not in await self.scan():
            present = ", ".join(map(str, self.sizes))
            raise self._link.error("scan", f"it has no SunSpec model {model} (it has {present})")
        return self._addresses[model]

    async def read(self, model: int, first: int = 0, most: int = _ONE_READ) -> list[int]:
        """Up to `most` of a model's registers, from an offset."""
        address = await self.address(model) + first
        return await self._link.read_span(address, max(min(most, self.sizes[model] - first), 0))

    async def readings(self, model: int, points: Mapping[str, Point]) -> dict[str, float]:
        """Where that takes several requests, it is read until its scale factors hold still."""
        scales = {point.scale_offset for point in points.values() if point.scale_offset}
        before: list[list[int]] = []
        for _ in range(ATTEMPTS + 2):
            registers = await self._read_numbers(model)
            if not scales or len(registers) <= min(self._link.longest_read, _ONE_READ):
                return decode(points, registers)
            before = [*before[-2:], registers]
            factors = {tuple(each[n] for n in scales if n < len(each)) for each in before}
            if len(before) == 3 and len(factors) == 1:
                return decode(points, before[1])
        raise self._link.error(f"model {model}", "its scale factors keep changing")

    async def _read_numbers(self, model: int) -> list[int]:
        if model != MPPT:
            return await self.read(model)
        most = (_ONE_READ - MPPT_HEAD) // MPPT_INPUT * MPPT_INPUT  # split between inputs
        registers = await self.read(model, most=MPPT_HEAD + most)
        while len(registers) < self.sizes[model]:
            registers += await self.read(model, len(registers), most)
        return registers

    async def _find_base(self) -> int:
        # Each base is read at a length of its own, so that a late marker cannot be put down to
        # the next base. A late refusal can hide a marker, which the second round then finds.
        silences: list[SilenceError] = []
        for tries, (count, base) in enumerate(2 * list(enumerate(_BASES, start=2)), start=1):
            try:
                registers = await self._read_if_present(base, count, patient=False)
            except SilenceError as silence:  # some devices ignore an address that they lack
                silences.append(silence)
                if len(silences) == tries > len(_BASES):
                    raise silences[0] from None
                continue
            if registers and registers[:2] == _MARKER:
                self._link.set_landmark(base, registers)
                return base
        silent = ", or it did not answer there" if silences else ""
        raise self._link.error("scan", f"there is no SunSpec marker at 40000, 0 or 50000{silent}")

    async def _read_if_present(
        self, address: int, count: int, patient: bool = True
    ) -> list[int] | None:
        try:
            return await self._link.read(address, count, patient=patient)
        except ModbusError as error:
            if error.code not in NO_SUCH_REGISTER:
                raise
            return None
