"""A SCPI switch unit with a card of general-purpose relays in slot 1."""

import re

from ..links.scpi import ScpiDevice
from ..links.scpi_values import ScpiError
from .relays import RelayBox


class ScpiSwitch(ScpiDevice):
    identity = "faultlab,Emulated switch unit,EMULATED,1"

    def __init__(self, box: RelayBox) -> None:
        super().__init__()
        self._box, box.first = box, 101
        self.loose_action("ROUTe:CLOSe", lambda listed: self._move(listed, True))
        self.loose_action("ROUTe:OPEN", lambda listed: self._move(listed, False))
        self._add("ROUTe:CLOSe", r"\?", lambda listed: self._report(listed, True))
        self._add("ROUTe:OPEN", r"\?", lambda listed: self._report(listed, False))

    def reset(self) -> None:
        for index in range(len(self._box.commanded)):
            self._box.move(self._box.first + index, False)

    def _move(self, listed: str, closed: bool) -> None:
        if self._refusing:
            raise ScpiError()
        for channel in self._channels(listed):
            self._box.move(channel, closed)

    def _report(self, listed: str, closed: bool) -> str:
        return ",".join(str(int(self._box.is_closed(n) == closed)) for n in self._channels(listed))

    def _channels(self, listed: str) -> list[int]:
        """The channels in a list such as `(@101,103:105)`."""
        span = r"\d{1,4}(:\d{1,4})?"
        if not re.fullmatch(rf"\(@{span}(,{span})*\)", listed := listed.replace(" ", "")):
            raise ScpiError(-102, "Syntax error")
        ends = [part.split(":") for part in listed[2:-1].split(",")]
        channels = [n for end in ends for n in range(int(end[0]), int(end[-1]) + 1)]
        if not channels or not all(map(self._box.has, channels)):
            raise ScpiError(-222, "Data out of range")
        return channels
