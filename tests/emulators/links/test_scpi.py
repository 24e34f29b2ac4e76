"""The SCPI rules that hold for every emulator."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.emulators.labs.dialects import _DIALECTS
from wires import Emulated, client, errors_after

SCPI = [name for name, (role, _) in _DIALECTS.items() if role not in ("inverter", "switch")]
WITH_A_QUEUE = [driver for driver in SCPI if driver not in ("tektronix-scope", "siglent-scope")]


@pytest.fixture
def supply():
    with Emulated("keysight-pv") as far, client(far.address) as resource:
        yield resource


@pytest.mark.parametrize(
    "line",
    [
        "VOLT 12",
        ":source:voltage:level:immediate:amplitude 1.2e1",
        "Sour:Volt\t12000 mV\r",
        "SOUR:CURR 1;VOLT 12",
        "SOUR:CURR 1;*WAI;VOLT +12.",
        "VOLT:PROT 50;:VOLT 12V",
    ],
)
def test_every_spelling(supply, line):
    assert errors_after(supply, line) == []
    assert float(supply.query("VOLT?")) == 12


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("VOLTA 12", -113),
        ("VOLT:PROT 50;VOLT 12", -113),
        ("NONSENSE?", -113),
        ("VOLT 1e4", -222),
        ("VOLT 1e999", -222),
        ("VOLT twelve", -104),
        ("VOLT", -109),
        ("*RST 1", -108),
        ("OUTP MAYBE", -224),
        ("SAS:TABL3:VOLT 0,1,2", -114),
    ],
)
def test_a_bad_command_gets_no_reply_and_changes_nothing(supply, line, code):
    assert errors_after(supply, line) == [code]
    assert supply.query("VOLT?;:OUTP?") == "+0.000000000E+00;0"


@pytest.mark.parametrize("driver", WITH_A_QUEUE)
def test_the_error_queue_and_the_event_register(driver):
    with Emulated(driver) as far, client(far.address) as it:
        assert errors_after(it, "BAD;*ESE 999") == [-113, -222]
        assert it.query("*ESR?;*ESR?;*OPC;*ESR?") == "48;0;1"
        assert errors_after(it, ";".join(["BAD"] * 30)) == [-113] * 19 + [-350]
        assert it.query("*CLS;BAD;*RST;*STB?") == "4"
        assert it.query("*CLS;*ESR?;*STB?") == "0;0"


@pytest.mark.parametrize("driver", SCPI)
def test_no_line_upsets_an_emulator(driver):
    with Emulated(driver) as far:
        blocks = re.compile("DIG|OPC|WAI").search  # these wait for a trigger, as they should
        patterns = [pattern for pattern, _ in far.device._headers if not blocks(pattern.pattern)]
        arguments = ["", "0", "1", "2", "-1", "1e-300", "1e300", "MAX", "MIN", "ON", "0,1,2", "é"]
        headers = st.one_of(*(st.from_regex(pattern, fullmatch=True) for pattern in patterns))

        @given(st.lists(st.tuples(headers, st.sampled_from(arguments)), max_size=6))
        def survives(commands):
            line = ";".join(f"{header} {argument}" for header, argument in commands)
            far.device.respond(f"*RST;{line}\n".encode())
            assert far.device.respond(b"*IDN?\n").count(b",") >= 3

        survives()
