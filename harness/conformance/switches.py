"""What a box of relays promises. The supplies stay off throughout."""

from ...drivers.switches.switch import Switch
from .checks import Check, Trial


async def rests_in_its_safe_position(trial: Trial, switch: Switch) -> None:
    await switch.confirm(())


async def moves_each_relay_alone(trial: Trial, switch: Switch) -> None:
    for name in switch.options.relays:
        await switch.operate(name)
        await switch.confirm([name])
        await trial.station.clock.sleep(switch.options.operate_time)
        await switch.release(name)
        await switch.confirm(())
        await trial.station.clock.sleep(switch.options.operate_time)


CHECKS = (
    Check("rests in its safe position", Switch, False, rests_in_its_safe_position),
    Check("moves each relay alone", Switch, True, moves_each_relay_alone),
)
