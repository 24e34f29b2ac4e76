"""A switch unit that takes SCPI's `ROUTe:CLOSe` and `ROUTe:OPEN`, such as a Keysight 34970A."""

from ..scpi import ScpiInstrument, VisaOptions, switch
from .switch import Switch, SwitchOptions


class ScpiSwitchOptions(SwitchOptions, VisaOptions):
    """The relays of a switch unit, and how it is reached."""


class ScpiSwitch(ScpiInstrument, Switch):
    """Any maker's switch unit with SCPI's ROUTe commands."""

    options_type = ScpiSwitchOptions
    maker = ","

    async def move(self, number: int, closed: bool) -> None:
        await self.send(f":ROUT:{'CLOS' if closed else 'OPEN'} (@{number})")

    async def is_closed(self, number: int) -> bool:
        return await self.ask_twice(f":ROUT:CLOS? (@{number})", switch)
