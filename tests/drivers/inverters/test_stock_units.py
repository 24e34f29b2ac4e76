"""Stock inverters: pysunspec2 lays out their registers, and pymodbus serves them."""

from pathlib import Path

import pytest
import sunspec2
from sunspec2.device import Model
from sunspec2.file.client import FileClientDevice

from faultlab.drivers import Inverter, Need
from faultlab.drivers.framing import rtu
from faultlab.drivers.inverters.inverter import VENDOR_MODEL, Condition, TripSetting
from modbus_peers import pymodbus_server
from wires import drive


def laid_out(model):
    registers = rtu.to_registers(model.get_mb())
    return [registers[0], len(registers) - 2, *registers[2:]]


def model(number, **points):
    return laid_out(Model(number, data=points))


def chain(*models):
    common = model(1, Mn="Acme", Md="Stock 3k", Vr="1.4", SN="A1")
    return [0x5375, 0x6E53, *common, *(register for each in models for register in each), 0xFFFF, 0]


def ask(registers, question, **options):
    async def scenario(inverter):
        await inverter.connect()
        return await getattr(inverter, question)()

    with pymodbus_server(registers, unit=126) as (address, _):
        return drive("sunspec", address, scenario, unit=126, **options)


@pytest.mark.parametrize(
    "meter",
    [
        model(101, W=123, W_SF=1, Hz=4995, Hz_SF=-2, St=7, Evt1=1 << 11),
        model(102, W=123, W_SF=1, Hz=4995, Hz_SF=-2, St=7, Evt1=1 << 11),
        model(111, W=1230.0, Hz=49.95, St=7, Evt1=1 << 11),
        model(113, W=1230.0, Hz=49.95, St=7, Evt1=1 << 11),
        model(701, W=123, W_SF=1, Hz=49950, Hz_SF=-3, InvSt=6, Alrm=1 << 11),
    ],
    ids=lambda meter: meter[0],
)
def test_each_family_of_models_needs_no_option_and_no_connect_point(meter, caplog):
    async def scenario(inverter):
        assert (await inverter.connect(), inverter.firmware) == ("Acme,Stock 3k,A1,1.4", "1.4")
        assert "stock unit" in inverter.objections(Need(Inverter, features=(VENDOR_MODEL,)))[0]
        await inverter.switch_on(10)
        assert await inverter.measure() == {"ac_power": 1230, "frequency": 49.95}
        assert await inverter.condition() == Condition("fault", frozenset({"under_voltage"}))
        await inverter.confirm_on()
        await inverter.make_safe()
        assert "write" not in str(inverter.transcript)

    with pymodbus_server(chain(meter), unit=126) as (address, _):
        drive("sunspec", address, scenario, unit=126)
    assert "inverter at" not in caplog.text


def test_unimplemented_events_are_no_alarms_and_the_makers_own_are_named():
    assert ask(chain(model(101, St=4)), "condition").alarms == set()
    assert ask(chain(model(101, EvtVnd2=8)), "condition").alarms == {"vendor_2_bit_3"}
    assert ask(chain(model(101), model(701, InvSt=6)), "condition").alarms == {"fault"}


def test_the_scan_finds_that_a_unit_on_rtu_lacks_the_vendor_model():
    async def scenario(inverter):
        before = inverter.has_vendor_model
        await inverter.connect()
        return before, inverter.has_vendor_model

    with pymodbus_server(chain(model(101)), rtu=True) as (address, _):
        assert drive("sunspec", address, scenario) == (True, False)


@pytest.mark.parametrize(("connect_point", "after"), [(True, [0, 0, 0]), (False, [5, 60, 1])])
def test_a_stock_unit_is_disconnected_with_no_timer_left_to_undo_it(connect_point, after):
    registers = chain(model(123, Conn_WinTms=5, Conn_RvrtTms=60, Conn=1))
    with pymodbus_server(registers) as (address, other):
        drive("sunspec", address, lambda it: it.make_safe(), connect_point=connect_point)
        assert other.read_holding_registers(40072, count=3).registers == after


def curve(number, name, points, **scales):
    must = {"ActPt": len(points), "Pt": [{name: level, "Tms": time} for level, time in points]}
    unused = {"ActPt": 0, "Pt": [{}] * len(points)}
    curves = [{"ReadOnly": 1, "MustTrip": must, "MayTrip": unused, "MomCess": unused}]
    return model(number, Ena=1, NPt=len(points), NCrvSet=1, Tms_SF=-2, Crv=curves, **scales)


def test_corners_and_single_points_give_the_same_kind_of_stage():
    corners = [(0, 200), (500, 200), (500, 2100), (880, 2100), (880, 2200)]
    stages = [(62000, 16), (61200, 30000)]
    registers = chain(curve(707, "V", corners, V_SF=-1), curve(710, "Hz", stages, Hz_SF=-3))
    assert ask(registers, "trip_settings") == [
        TripSetting("under_voltage", 0.88, 21),
        TripSetting("under_voltage", 0.5, 2),
        TripSetting("over_frequency", 61.2, 300),
        TripSetting("over_frequency", 62, 0.16),
    ]


def test_the_sample_device_of_pysunspec2_is_read_whole():
    sample = Path(sunspec2.__file__).parent / "tests/test_data/device_1547.json"
    if not sample.exists():
        pytest.skip("this pysunspec2 has no sample device")
    (device := FileClientDevice(str(sample))).scan()
    registers = chain(*map(laid_out, device.model_list[1:]))
    assert ask(registers, "measure")["ac_power"] == device.DERMeasureAC[0].W.cvalue
    assert TripSetting("under_voltage", 0.5, 5) in ask(registers, "trip_settings")
