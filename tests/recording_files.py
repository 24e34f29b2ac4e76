"""One small signal, and writers that save it as instruments and programs do."""

import struct
from pathlib import Path

import h5py
import numpy as np

TIME = 1e-3 * np.arange(100)
VOLTS = np.round(300 * np.sin(314 * TIME + 1), 3)
AMPS = np.round(8 * np.cos(100 * TIME), 4)


def held(capture, expected, dt=1e-3, tolerance=1e-9):
    """Assert that `capture` holds just these channels, each given as (unit, values)."""
    assert {n: c.unit for n, c in capture.channels.items()} == {
        name: unit for name, (unit, _) in expected.items()
    }
    np.testing.assert_allclose(capture.dt, dt, rtol=1e-6)
    for name, (_, values) in expected.items():
        np.testing.assert_allclose(capture[name], values, atol=tolerance * np.abs(values).max())


def structures(*items):
    """MATLAB's array of structures."""
    array = np.empty(len(items), [(field, object) for field in items[0]])
    for n, item in enumerate(items):
        array[n] = tuple(item.values())
    return array


def save_hdf5(path, tree):
    """A dict is a group. A pair is a group or dataset, and its attributes."""

    def put(group, members):
        for name, member in members.items():
            value, attributes = member if isinstance(member, tuple) else (member, {})
            if isinstance(value, dict):
                put(group.create_group(name), value)
            else:
                group[name] = value
            group[name].attrs.update(attributes)

    with h5py.File(path, "w", track_order=True) as file:
        put(file, tree)
    return path


def save_mat73(path, variables):
    def refer(items):
        store = file.require_group("#refs#")
        made = [put(store, str(len(store)), item).ref for item in items]
        return np.array(made, h5py.ref_dtype)[:, None]

    def put(group, name, value):
        more = {}
        if isinstance(value, np.ndarray) and value.dtype.names and len(value) == 1:
            value = dict(zip(value.dtype.names, value[0], strict=True))
        if isinstance(value, dict) or getattr(getattr(value, "dtype", None), "names", None):
            kind, node = "struct", group.create_group(name)
            for field in value if isinstance(value, dict) else value.dtype.names:
                if isinstance(value, dict):
                    put(node, field, value[field])
                else:
                    node[field] = refer(value[field])
        else:
            if isinstance(value, str):
                kind, data = "char", np.frombuffer(value.encode("utf-16-le"), "u2")[:, None]
                data, more = (data, {}) if value else (np.zeros(2, "u8"), {"MATLAB_empty": 1})
            elif type(value) is object:
                kind, data, more = "timeseries", np.ones((6, 1), "u4"), {"MATLAB_object_decode": 3}
            elif np.asarray(value).dtype == object:
                kind, data = "cell", refer(value)
            else:
                kind, data = "double", np.atleast_2d(value).T
            node = group.create_dataset(name, data=data)
        node.attrs.update({"MATLAB_class": np.bytes_(kind), **more})
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with Path(path).open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _placed(size, order, fields):
    content = bytearray(size)
    for at, (layout, *values) in fields.items():
        struct.pack_into(order + layout, content, at, *values)
    return bytes(content)


def wfm(frames, version=3, order="<"):
    """Tektronix, with 10 mV to a code, and 16 points before and after each frame."""
    vertical, horizontal, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[
        version
    ]
    size, first = 2 * len(frames[0]), curve + 30 + 54 * (len(frames) - 1)
    fields = {
        0: ("H8s", 0x0F0F if order == "<" else 0xF0F0, b":WFM#00%d" % version),
        15: ("Bi", 2, first),
        72: ("I", len(frames) - 1),
        122: ("i", 2),
        vertical: ("ddI20s", 0.01, 5.0, 0, b"V"),
        horizontal: ("ddI20s", 1e-3, -0.02, 0, b"s"),
        curve + 14: ("4I", 32, 32 + size, 64 + size, 64 + size),
    }
    codes = (np.pad(np.round((each - 5) / 0.01), 16).astype(order + "i2") for each in frames)
    return _placed(first, order, fields) + b"".join(each.tobytes() for each in codes)


def trc(segments, order="<"):
    """LeCroy, with 10 mV to a code."""
    codes = np.round((np.concatenate(segments) + 5) / 0.01).astype(order + "i2")
    triggers = np.tile([0, -0.02], len(segments) * (len(segments) > 1)).astype(order + "f8")
    fields = {
        0: ("16s16shh", b"WAVEDESC", b"LECROY_2_3", 1, order == "<"),
        36: ("8i", 346, 0, 0, triggers.nbytes, 0, 0, codes.nbytes, 0),
        116: ("i", len(codes)),
        144: ("i", len(segments)),
        156: ("ff", 0.01, 5.0),
        176: ("fd", 1e-3, -0.02),
        196: ("48s48s", b"V", b"S"),
    }
    return b"#9000000000" + _placed(346, order, fields) + triggers.tobytes() + codes.tobytes()


def keysight(waveforms, mark=b"AG10"):
    """Each waveform is its label, its unit's code, its segment and its values."""
    length = "Q" if mark.endswith(b"03") else "I"
    content = struct.pack(f"<4s{length}I", mark, 0, len(waveforms))
    for label, unit, segment, values in waveforms:
        fields = {
            0: ("4I", 140, 1, 1, len(values)),
            32: ("ddII", 1e-3, 0.02 if mark.startswith(b"RG") else -0.02, 2, unit),
            112: ("16sdI", label, 0, segment),
        }
        layout = f"<IHH{length}"
        content += _placed(140, "<", fields)
        content += struct.pack(layout, struct.calcsize(layout), 1, 4, 4 * len(values))
        content += values.astype("<f4").tobytes()
    return content


def outb(layout, values=VOLTS):
    """OpenFAST, with one channel in kN-m."""
    count, width = len(values), 12 if layout == 4 else 10
    content = struct.pack("<h", layout) + struct.pack("<h", width) * (layout == 4)
    content += struct.pack("<iidd", 1, count, *((1e6, 7) if layout == 1 else (0, 1e-3)))
    content += struct.pack("<ff", 100, 3) * (layout != 3) + struct.pack("<i3s", 3, b"run")
    content += b"".join(t.ljust(width) for t in (b"Time", b"GenTq", b"(s)", b"(kN\xb7m)"))
    content += (1000 * np.arange(count) + 7).astype("<i4").tobytes() * (layout == 1)
    data = values.astype("<f8") if layout == 3 else np.round(100 * values + 3).astype("<i2")
    return content + data.tobytes()


def ltspice(flags="real forward", steps=1, values=VOLTS):
    time, volts = np.tile(1e-3 * np.arange(len(values)), steps), np.tile(values, steps)
    header = (
        f"Title: * a.asc\nDate: today\nPlotname: Transient Analysis\nFlags: {flags}\n"
        f"No. Variables: 3\nNo. Points: {len(time)}\nOffset: 0.0\nCommand: LTspice\nVariables:\n"
        f"\t0\ttime\ttime\n\t1\tV(out)\tvoltage\n\t2\tI(R1)\tdevice_current\nBinary:\n"
    )
    time[3::7] *= -1
    kind = "<f8" if "double" in flags else "<f4"
    columns = [time, volts.astype(kind), (volts / 10).astype(kind)]
    data = columns if "fastaccess" in flags else [np.rec.fromarrays(columns)]
    return header.encode("utf-16-le") + b"".join(each.tobytes() for each in data)
