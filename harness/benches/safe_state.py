"""Makes a bench safe from outside its run: for `bench safe`, and for the guardian."""

import asyncio
import contextlib
from collections.abc import Mapping
from functools import partial

from ...db.records import Identity
from ...drivers import Instrument, InstrumentError
from ...drivers.links.transcript import Transcript
from .bench import Bench
from .station import identity_of
from .switching_off import Turn, has_output, in_power_order, in_turn
from .tasks import contained, in_background


class Securing:
    """Each try has a new connection and a thread of its own, so no driver can block another.

    An instrument that is not the one `expected` in its role is left alone.
    """

    def __init__(self, bench: Bench, expected: Mapping[str, str] | None = None) -> None:
        self._bench, self._expected = bench, expected or {}
        built = {role: self._build(role) for role in bench.entries}
        self._instruments = in_power_order(bench, built)
        self.outputs = [role for role, each in self._instruments.items() if has_output(each)]
        self.answered: dict[str, Identity] = {}
        self.off: set[str] = set()
        self.troubles: dict[str, Exception] = {}
        self._unreached: dict[str, Exception] = {}
        """Why the last try to connect failed. That says more than whatever follows from it."""

    @property
    def identities(self) -> list[Identity]:
        return [self.answered[role] for role in self._instruments if role in self.answered]

    async def carry_out(self, only_outputs: bool = False, patience_s: float | None = None) -> None:
        turns = [
            Turn(each, partial(self._try, role), partial(self._is_owed, role))
            for role, each in reversed(self._instruments.items())
            if role in self.outputs or not only_outputs
        ]
        troubles = await in_turn(turns, patience_s)
        self.troubles = {role: self._unreached.get(role, why) for role, why in troubles.items()}

    def _is_owed(self, role: str) -> bool:
        return role in self.outputs and role not in self.off

    async def _try(self, role: str) -> None:
        def apart() -> None:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(contained(self._switch_off(self._build(role))))

        await in_background(apart)

    async def _switch_off(self, instrument: Instrument) -> None:
        role = instrument.role
        try:
            try:
                answer = await instrument.connect()
            except Exception as error:
                self._unreached[role] = error
                with contextlib.suppress(Exception):  # one that gives no name may still obey
                    await instrument.make_safe()
                    self.off.add(role)
                raise
            self._unreached.pop(role, None)
            self.answered[role] = identity_of(self._bench, instrument, answer)
            if answer != self._expected.get(role, answer):
                where = f"{role} at {instrument.options.address}"
                raise InstrumentError(
                    f"{where}: it is now '{answer}', and was '{self._expected[role]}'"
                )
            await instrument.make_safe()
            self.off.add(role)
        finally:
            with contextlib.suppress(Exception):
                await instrument.close()

    def _build(self, role: str) -> Instrument:
        return self._bench.entries[role].build(role, Transcript())
