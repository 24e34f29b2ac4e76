"""What an inverter promises. A stock unit is spared what only the vendor model can do."""

from ...drivers import InstrumentError, Inverter
from ...drivers.inverters.inverter import TimedFault
from ...signals import FaultlabError
from .. import registry
from ..rigs.scope_rig import ScopeRig
from .checks import Check, SkippedError, Trial

_PLAUSIBLE = {"voltage": (0.0, 2.0), "frequency": (40.0, 70.0)}


def _need_vendor_model(inverter: Inverter) -> None:
    if not inverter.has_vendor_model:
        raise SkippedError("a stock unit has no vendor model")


async def gives_readings(trial: Trial, inverter: Inverter) -> None:
    if not await inverter.measure():
        raise FaultlabError("it implements none of the measurements")


async def reports_its_state(trial: Trial, inverter: Inverter) -> None:
    if not inverter.reports_condition:
        raise SkippedError("it offers no state or events, so its alarm needs a trip line")
    await inverter.condition()


async def shows_plausible_trip_settings(trial: Trial, inverter: Inverter) -> None:
    if not (stages := await inverter.trip_settings()):
        raise SkippedError("it does not offer them")
    for stage in stages:
        low, high = _PLAUSIBLE[stage.kind.partition("_")[2]]
        if not low <= stage.level <= high:
            raise FaultlabError(f"{stage.kind} reads as {stage.level:g}; its scale may be wrong")


async def inserts_nothing_once_cleared(trial: Trial, inverter: Inverter) -> None:
    _need_vendor_model(inverter)
    await inverter.start_sequence()
    await trial.station.clock.sleep(0.1)
    await inverter.confirm_inserted(0)


async def times_and_clears_a_fault(trial: Trial, inverter: Inverter) -> None:
    _need_vendor_model(inverter)
    rig_type = trial.rig and registry.load("rig", trial.rig)
    if not (rig_type and issubclass(rig_type, ScopeRig)):
        raise SkippedError("needs --rig, to know the converter's faults")
    rig = rig_type(rig_type.setup_type(), rig_type.capture_type.model_validate({}), ())
    fault = TimedFault(next(iter(rig.profile.faults)), delay=1.0, value=1.0)
    await inverter.configure(rig.profile, rig.converter_settings(), [fault])
    await inverter.start_sequence()
    await inverter.confirm_inserted(0)
    await trial.station.clock.sleep(fault.delay + 0.1)
    await inverter.confirm_inserted(1)
    await inverter.make_safe()
    await inverter.confirm_inserted(0)


async def disconnects_when_its_timer_runs_out(trial: Trial, inverter: Inverter) -> None:
    _need_vendor_model(inverter)
    await inverter.switch_on(2.0)

    async def disconnected() -> bool:
        try:
            await inverter.confirm_on()
        except InstrumentError:
            return True
        return False

    await trial.expect(disconnected, "it stayed connected, so a crash would leave it on")
    await inverter.measure()  # or a dead link would have passed for a disconnection


CHECKS = tuple(
    Check(run.__name__.replace("_", " "), Inverter, energises, run)
    for run, energises in (
        (gives_readings, False),
        (reports_its_state, False),
        (shows_plausible_trip_settings, False),
        (inserts_nothing_once_cleared, False),
        (times_and_clears_a_fault, True),
        (disconnects_when_its_timer_runs_out, True),
    )
)
