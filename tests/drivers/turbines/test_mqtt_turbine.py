"""The driver against the embedded broker, and against mosquitto."""

import asyncio
import contextlib
import getpass
import socket
import subprocess
import time
from pathlib import Path

import aiomqtt
import pytest

from faultlab.drivers import InstrumentError, OutputOffError, TurbineRig
from faultlab.drivers.framing.turbine_messages import Address, encode
from faultlab.drivers.links.transcript import Transcript
from faultlab.drivers.turbines.mqtt_turbine import MqttOptions, MqttTurbine
from faultlab.drivers.turbines.turbine import Programme
from faultlab.emulators.links.misbehaviour import LinkFaults
from faultlab.emulators.turbines.controller import Controller
from faultlab.emulators.turbines.mqtt_client import Client
from faultlab.harness import run
from faultlab.harness.benches.clock import VirtualClock
from support import on_bench, peer, write
from wires import serving

PROGRAMME = Programme({}, [], 100.0, 3000, ["generator_speed"])
LIMITS = {"generator_speed": 200, "generator_torque": 40e3}
SECRET = "correct-horse-battery"


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


async def begin(turbine):
    await turbine.load(PROGRAMME)
    await turbine.switch_on(100)
    await turbine.start_capture()


def test_heartbeats_keep_it_running_and_it_stops_without_them():
    async def scenario(lab, station):
        turbine = station.get("turbine", TurbineRig)
        await begin(turbine)
        await asyncio.sleep(1.5)
        await turbine.confirm_on()
        await turbine.close()
        await until(lambda: not lab.live_roles())
        assert "harness was silent" in lab.controller.status()["reason"]

    on_bench("turbine", scenario, watchdog=1)


def test_a_dead_rig_is_noticed_and_never_called_safe():
    async def scenario(lab, station):
        turbine = station.get("turbine", TurbineRig)
        await begin(turbine)
        await lab.client.stop()
        turbine.options = turbine.options.model_copy(update={"timeout": 0.05, "watchdog": 0.2})
        await asyncio.sleep(0.3)
        for question in turbine.check, turbine.make_safe:
            with pytest.raises(InstrumentError, match="the rig does not answer"):
                await question()

    on_bench("turbine", scenario)


def test_a_rig_that_restarted_gives_no_capture():
    async def scenario(lab, station):
        turbine = station.get("turbine", TurbineRig)
        await begin(turbine)
        lab.controller.__init__(lab.now)
        with pytest.raises(InstrumentError, match="stopped: it was switched on or restarted"):
            await turbine.finished()
        with pytest.raises(InstrumentError, match="forgotten the capture"):
            await turbine.read()

    on_bench("turbine", scenario)


def test_a_rig_that_somebody_else_stopped_ends_the_run():
    async def scenario(lab, station):
        turbine = station.get("turbine", TurbineRig)
        await begin(turbine)
        async with driver(turbine.options.address) as other:
            await other.make_safe()
        with pytest.raises(OutputOffError, match="told to stop"):
            await turbine.confirm_on()

    on_bench("turbine", scenario, watchdog=60, timeout=20)


def test_another_rig_on_the_topic_confirms_nothing(monkeypatch):
    async def scenario(lab, station):
        status = lab.controller.status
        with monkeypatch.context() as patch, pytest.raises(InstrumentError, match="another rig"):
            patch.setattr(lab.controller, "status", lambda: status() | {"identity": "other"})
            await station.get("turbine", TurbineRig).make_safe()

    on_bench("turbine", scenario, timeout=20)


def test_a_port_that_accepts_and_hangs_up_is_not_waited_for():
    async def scenario(port):
        async with driver(f"mqtt://127.0.0.1:{port}/rig"):
            pass

    with serving(lambda stream: stream.read(99)) as port:  # noqa: SIM117
        with pytest.raises(InstrumentError, match="hung up without answering"):
            asyncio.run(scenario(port))


def test_what_was_sent_while_the_embedded_broker_was_down_is_recovered():
    async def scenario(lab, station):
        turbine = station.get("turbine", TurbineRig)
        await begin(turbine)
        await lab.broker.stop()
        await station.clock.sleep(30)
        await lab.broker.start(Address.parse(turbine.options.address).port)
        assert await turbine.finished()
        assert len((await turbine.read())["generator_speed"]) == 3000
        assert 'resend {"batches": [0, 1, 2]}' in str(station.transcript)

    on_bench("turbine", scenario, watchdog=60, timeout=20)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def mosquitto(port, more=""):
    settings = f"user {getpass.getuser()}\nper_listener_settings true\nset_tcp_nodelay true\n"
    write("mosquitto.conf", f"{settings}{more}listener {port} 127.0.0.1\nallow_anonymous true\n")
    command = [peer("mosquitto"), "-c", "mosquitto.conf"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(" running" in line for line in process.stderr), "mosquitto did not start"
            yield
        finally:
            process.kill()


@contextlib.asynccontextmanager
async def rig_on(port, clock=time.monotonic):
    controller = Controller(clock)
    client = Client(
        controller, Address(False, "127.0.0.1", port, "hall/rig"), LinkFaults("turbine")
    )
    await client.start()
    try:
        yield controller, client
    finally:
        await client.stop()


@contextlib.asynccontextmanager
async def driver(address, **options):
    options = MqttOptions(address=address, limits=LIMITS, **{"timeout": 20, **options})
    turbine = MqttTurbine("turbine", options, Transcript())
    try:
        await turbine.connect()
        yield turbine
    finally:
        await turbine.close()


def test_a_capture_survives_mosquitto_being_killed():
    port, clock = free_port(), VirtualClock()

    async def scenario():
        async with contextlib.AsyncExitStack() as exits:
            with mosquitto(port):
                controller, client = await exits.enter_async_context(rig_on(port, clock.now))
                address = f"mqtt://127.0.0.1:{port}/hall/rig"
                turbine = await exits.enter_async_context(driver(address, watchdog=60))
                await begin(turbine)
            clock.time = 30.0
            await client.advance()
            with mosquitto(port):
                assert await turbine.finished()
                await turbine.make_safe()
                assert not controller.running
                return (await turbine.read())["generator_speed"]

    assert asyncio.run(scenario()) == pytest.approx([162] * 3000, abs=0.01)


def test_a_retained_command_is_not_obeyed():
    port = free_port()

    async def scenario():
        load = {"capture": "old", "limits": {**LIMITS, "disturbance": 0}, **vars(PROGRAMME)}
        async with aiomqtt.Client("127.0.0.1", port) as client:
            payload = encode({"session": "old", "id": 1, "command": "load", **load})
            await client.publish("hall/rig/harness/command", payload, qos=1, retain=True)
        async with rig_on(port) as (controller, _), driver(f"mqtt://127.0.0.1:{port}/hall/rig"):
            assert controller.status()["capture"] == ""

    with mosquitto(port):
        asyncio.run(scenario())


@pytest.fixture
def guarded(monkeypatch):
    """mosquitto with an open port for the rig, and one with TLS and a login for the harness."""
    subject = "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"
    key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "key.pem"
    for command in (
        [peer("openssl"), "req", "-x509", *subject, *key, "-out", "ca.pem"],
        [peer("mosquitto_passwd"), "-c", "-b", "passwords", "tester", SECRET],
    ):
        subprocess.run(command, check=True, capture_output=True)
    monkeypatch.setenv("FAULTLAB_MQTT_USERNAME", "tester")
    monkeypatch.setenv("FAULTLAB_MQTT_PASSWORD", SECRET)
    plain, secure = free_port(), free_port()
    files = "certfile ca.pem\nkeyfile key.pem\npassword_file passwords\n"
    with mosquitto(plain, f"listener {secure} 127.0.0.1\n{files}"):
        yield plain, f"mqtts://127.0.0.1:{secure}/hall/rig"


def test_a_case_runs_over_tls_and_the_login_is_stored_nowhere(guarded):
    plain, address = guarded
    entry = f"driver: mqtt-turbine, address: '{address}', ca_file: ca.pem, limits: {LIMITS}"
    write("bench.yaml", f"instruments: {{turbine: {{{entry}, timeout: 20, watchdog: 60}}}}")
    plan = """
        rig: turbine
        capture: {duration: 1 s}
        cases: [{name: fails, checks: [{channel: pitch, measure: mean, max: 1 deg}]}]
    """
    cases = []

    async def scenario():
        async with rig_on(plain):
            options = {"bench": "bench.yaml", "on_case": cases.append}
            await asyncio.to_thread(run, write("plan.yaml", plan), **options)

    asyncio.run(scenario())
    assert cases[0].verdict == "fail" and "capture" in cases[0].transcript
    stored = b"".join(path.read_bytes() for path in Path().glob("faultlab.sqlite*"))
    assert address.encode() in stored and SECRET.encode() not in stored
    assert b"tester" not in stored.replace(getpass.getuser().encode(), b"")


def test_a_wrong_login_an_unknown_certificate_and_no_broker_are_explained(guarded, monkeypatch):
    async def complaint(address, **options):
        with pytest.raises(InstrumentError) as caught:
            async with driver(address, **options):
                pass
        assert SECRET not in str(caught.value)
        return str(caught.value)

    address = guarded[1]
    assert "certificate verify failed" in asyncio.run(complaint(address))
    assert "cannot load the certificates" in asyncio.run(complaint(address, ca_file="passwords"))
    monkeypatch.setenv("FAULTLAB_MQTT_PASSWORD", SECRET + "!")
    assert "check FAULTLAB_MQTT_USERNAME" in asyncio.run(complaint(address, ca_file="ca.pem"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = f"mqtt://127.0.0.1:{closed.getsockname()[1]}/rig"
        assert "refused" in asyncio.run(complaint(nobody))
