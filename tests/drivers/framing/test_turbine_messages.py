import base64
import json
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.drivers.framing.turbine_messages import Address, Batch, decode, encode
from faultlab.drivers.turbines.telemetry import Telemetry
from faultlab.drivers.turbines.turbine import Programme
from faultlab.signals import CaptureError

SCALARS = st.none() | st.integers() | st.text("Aa1=é", max_size=8) | st.floats(allow_nan=False)
FIELDS = "capture", "batch", "time", "channels", "data"
ROWS = np.arange(24.0).reshape(12, 2)
BATCHES = [Batch("c", n, 0.03 * n, ("a", "b"), ROWS[3 * n : 3 * n + 3]) for n in range(4)]


def gathered(batches, channels=("a", "b", "true_a")):
    telemetry = Telemetry("c", Programme({}, (), 100.0, 12, channels))
    for batch in batches:
        telemetry.add(batch)
    return telemetry.channels(4)


def test_a_batch_written_from_the_manual_is_read():
    data = base64.b64encode(struct.pack("<4d", 1, 2, 3, 4)).decode()
    body = json.dumps({"capture": "c", "batch": 0, "time": 0, "channels": ["a", "b"], "data": data})
    batch = Batch.parse(
        decode(f'{{"crc":"{zlib.crc32(body.encode()):08X}","body":{body}}}'.encode())
    )
    assert batch.samples.tolist() == [[1, 2], [3, 4]]
    assert json.loads(encode(batch.body()))["body"] == json.loads(body)


def test_no_flipped_bit_or_cut_changes_a_message_unnoticed():
    payload = encode(body := {"id": 12, "command": "start"})
    assert decode(payload) == body
    damaged = [payload[:n] for n in range(len(payload))]
    for n in range(8 * len(payload)):
        damaged.append((int.from_bytes(payload) ^ 1 << n).to_bytes(len(payload)))
    for each in damaged:
        with pytest.raises(ValueError, match="checksum"):
            decode(each)


@given(st.dictionaries(st.sampled_from(FIELDS), SCALARS | st.lists(SCALARS, max_size=3)))
def test_any_body_is_a_batch_or_a_value_error(changes):
    try:
        batch = Batch.parse(BATCHES[0].body() | changes)
    except ValueError:
        assert changes
    else:
        assert batch.samples.shape[1] == len(batch.channels) and batch.number >= 0


@given(
    st.permutations([*BATCHES, *BATCHES[1:3], replace(BATCHES[0], capture="old", samples=-ROWS)])
)
def test_order_is_restored_and_duplicates_and_strays_are_dropped(batches):
    assert {name: list(values) for name, values in gathered(batches).items()} == {
        "a": list(ROWS[:, 0]),
        "b": list(ROWS[:, 1]),
    }


@pytest.mark.parametrize(
    ("last", "complaint"),
    [
        ({"capture": "other"}, "1 of 4 batches never came"),
        ({"time": 0.1}, "is stamped 0.1 s"),
        ({"channels": ("b", "a")}, "channels change"),
        ({"samples": ROWS[:2]}, "sent 11 of 12 samples"),
        ({"samples": ROWS}, "more than the 12 samples"),
    ],
)
def test_batches_that_do_not_add_up_are_no_capture(last, complaint):
    with pytest.raises(CaptureError, match=complaint):
        gathered([*BATCHES[:3], replace(BATCHES[3], **last)])


def test_a_missing_reading_is_named():
    with pytest.raises(CaptureError, match="no channel 'pitch'"):
        gathered(BATCHES, ("a", "pitch"))


def test_one_rig_has_one_address():
    assert str(Address.parse("MQTTS://plc/hall/Rig-1/")) == "mqtts://plc:8883/hall/Rig-1"
    assert Address.parse("mqtt://[::1]:99/a") == (False, "::1", 99, "a")


@pytest.mark.parametrize(
    "text", ["plc:1883/a", "mqtt://plc", "mqtt://plc/#", "mqtt://plc/+/a", "mqtt://plc:70000/a"]
)
def test_wildcards_and_other_bad_addresses_are_refused(text):
    with pytest.raises(ValueError, match="expected mqtt://"):
        Address.parse(text)
