"""MATLAB, HDF5, NumPy and JSON: vectors keep their names, units, scales and times."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from recording_files import AMPS, TIME, VOLTS, held, save_hdf5, save_mat73, structures

V, BOTH = {"v": ("", VOLTS)}, {"v": ("V", VOLTS), "i": ("A", AMPS)}
CODES = np.round((VOLTS - 2) / 0.001).astype("i4") + 5
SCOPE = {"XInc": 1e-3, "XOrg": 0.0, "YInc": 0.001, "YOrg": 2.0, "YRef": 5, "YUnits": "Volt"}
SLOW = np.interp(TIME, TIME[::3], AMPS[::3])


def signal(name, values, unit="", **more):
    return {"Name": name, "Data": values, "Unit": unit, **more}


def simulink(*labels):
    signals = [{"values": v, "label": n} for n, v in zip(labels, (VOLTS, AMPS), strict=False)]
    return {"out": {"time": TIME, "signals": structures(*signals), "blockName": "m/Scope"}}


TREES = {
    "vectors": ({"t": TIME, "v": VOLTS}, V),
    "settings beside": ({"v": VOLTS, "time_ms": 1000 * TIME, "gains": np.array([1, 2])}, V),
    "matrix": ({"data": np.column_stack([TIME, VOLTS])}, {"ch1": ("", VOLTS)}),
    "matrix of rows": ({"data": np.vstack([TIME, VOLTS])}, {"ch1": ("", VOLTS)}),
    "matrix in a structure": ({"s": {"data": np.c_[TIME, VOLTS]}}, {"ch1": ("", VOLTS)}),
    "rate": ({"v": VOLTS, "fs": 1000, "gains": np.array([1, 2])}, V),
    "picoscope": ({"v": VOLTS, "Tinterval": 1e-3, "Tstart": 0, "Length": 100}, V),
    "codes": ({"v": {"Data": CODES, **SCOPE}}, {"v": ("V", VOLTS)}),
    "codes as floats": ({"v": {"Data": CODES * 1.0, **SCOPE}}, {"v": ("V", VOLTS)}),
    "scale and offset": (
        {"v": {"data": CODES - 5, "dt": 1.0, "XUnits": "ms", "scale": 1e-3, "offset": 2.0}},
        V,
    ),
    "a step named for its channel": (
        {"v": CODES - 5, "v_VResolution": 1e-3, "v_VOffset": 2.0, "HResolution": 1e-3},
        V,
    ),
    "volts with a step": ({"v": {"Data": VOLTS, **SCOPE}}, {"v": ("V", VOLTS)}),
    "two ranges": (
        {"v": {"Data": CODES, **SCOPE}, "i": {"Data": 1e3 * AMPS, "XInc": 1e-3, "YUnits": "mA"}},
        BOTH,
    ),
    "simulink": (simulink("v", "i"), {"v": ("", VOLTS), "i": ("", AMPS)}),
    "simulink unlabelled": (simulink("", ""), {"out_1": ("", VOLTS), "out_2": ("", AMPS)}),
    "simulink alone": (simulink(""), {"out": ("", VOLTS)}),
    "simulink bus": (
        {"out": {"time": TIME, "signals": {"values": np.c_[VOLTS, AMPS], "label": "x"}}},
        {"x_1": ("", VOLTS), "x_2": ("", AMPS)},
    ),
    "dspace": (
        {
            "rec": {
                "X": signal("", TIME, "s"),
                "Y": structures(signal("v", 1e3 * VOLTS, "mV"), signal("i", AMPS, "A")),
            }
        },
        BOTH,
    ),
    "dspace rasters": (
        {
            "rec": {
                "X": structures(signal("Fast", TIME, "s"), signal("Slow", TIME[::3], "s")),
                "Y": structures(
                    signal("Out1", VOLTS, "V", XIndex=1, Path="Model Root/v"),
                    signal("Out1", AMPS[::3], "A", XIndex=2, Path="Model Root/i"),
                ),
            }
        },
        {"v/Out1": ("V", VOLTS), "i/Out1": ("A", SLOW)},
    ),
    "signals with their times": (
        {"s": structures(signal("v", VOLTS, "V", Time=TIME), signal("i", AMPS, "A", Time=TIME))},
        BOTH,
    ),
    "a time for each": (
        {"v": VOLTS, "time_v": TIME, "i": AMPS[::3], "time_i": TIME[::3]},
        {"v": ("", VOLTS), "i": ("", SLOW)},
    ),
    "named matrix": (
        {
            "data": np.c_[TIME, VOLTS, 1e3 * AMPS],
            "names": np.array(["time", "v", "i"], object),
            "units": np.array(["s", "V", "mA"], object),
        },
        BOTH,
    ),
}
SAVERS = {"v7": lambda path, tree: savemat(path, tree, do_compression=True), "v7.3": save_mat73}


@pytest.mark.parametrize("version", SAVERS)
@pytest.mark.parametrize("layout", TREES)
def test_matlab_files(layout, version):
    tree, expected = TREES[layout]
    SAVERS[version]("a.mat", tree)
    held(read_recording("a.mat"), expected)


@pytest.mark.parametrize("layout", list(TREES)[:4] + ["rate", "picoscope"])
def test_numpy_json_and_matlab_4(layout):
    tree, expected = TREES[layout]
    np.savez("a.npz", **tree)
    savemat("a.mat", tree, format="4")
    Path("a.json").write_text(json.dumps(tree, default=np.ndarray.tolist))
    for name in ("a.npz", "a.mat", "a.json"):
        held(read_recording(name), expected)


def test_tables_of_records():
    np.save("a.npy", rows := np.rec.fromarrays([TIME, VOLTS], names="time,v"))
    save_hdf5("a.h5", {"log": (rows, {"CLASS": "TABLE"})})
    Path("a.json").write_text(json.dumps([{"time": t, "v": str(v)} for t, v in rows.tolist()]))
    for name in ("a.npy", "a.h5", "a.json"):
        held(read_recording(name), V)


HDF5 = {
    "attributes": {
        "time": (1e3 * TIME, {"units": "ms"}),
        "v": (CODES - 5, {"units": "V", "scale_factor": 1e-3, "add_offset": 2, "range": [0, 9]}),
        "i": (1e3 * AMPS, {"unit": np.bytes_("mA")}),
    },
    "a group's rate": {
        "run": ({"v": (VOLTS, {"unit": "V"}), "i": (AMPS, {"unit": "A"})}, {"sample_rate": 1e3})
    },
    "columns": {"data": (np.c_[TIME, VOLTS, AMPS], {"columns": ["t (s)", "v (V)", "i (A)"]})},
}


@pytest.mark.parametrize("layout", HDF5)
def test_hdf5_files(layout):
    held(read_recording(save_hdf5("a.h5", HDF5[layout])), BOTH)


def test_an_infiniium_hdf5_file():
    channel = {"Channel 1Data": (CODES, {"RawNumPts": 100})}, SCOPE
    save_hdf5("a.h5", {"FileType": {"Type": "Keysight"}, "Waveforms": {"Channel 1": channel}})
    held(read_recording("a.h5"), {"Channel 1": ("V", VOLTS)})


def test_hdf5_reads_no_other_file_and_follows_no_circle():
    save_hdf5("other.h5", {"secret": VOLTS})
    with h5py.File(save_hdf5("a.h5", {"t": TIME, "v": VOLTS}), "a") as file:
        file["link"] = h5py.ExternalLink("other.h5", "secret")
        file.create_dataset("outside", (100,), "u1", external=[("other.h5", 0, 100)])
    held(read_recording("a.h5"), V)
    with h5py.File("a.h5", "a") as file:
        file["circle"] = file["/"]
    with pytest.raises(InputError, match="deeper than the limit"):
        read_recording("a.h5")


def test_an_object_is_named_and_left_out():
    save_mat73("a.mat", {"t": TIME, "v": VOLTS, "logs": object()})
    assert "'logs'" in load("a.mat", Options()).notes[0]
    save_mat73("a.mat", {"logs": object()})
    with pytest.raises(InputError, match="'logs' cannot be read.*plain arrays"):
        read_recording("a.mat")


def test_one_of_many_records_is_chosen_by_number():
    savemat("a.mat", {"runs": structures({"t": TIME, "v": AMPS}, {"t": TIME, "v": VOLTS})})
    with pytest.raises(InputError, match="2 records.*--sheet"):
        read_recording("a.mat")
    held(read_recording("a.mat", sheet="2"), V)
    assert "this is the first" in load("a.mat", Options(preview=True)).notes[0]


def test_channels_that_start_apart_are_not_laid_side_by_side():
    late = {"Data": AMPS, "XInc": 1e-3, "XOrg": 0.05}
    savemat("a.mat", {"v": {"Data": VOLTS, "XInc": 1e-3}, "i": late})
    with pytest.raises(InputError, match="'i' starts 50 ms later.*--resample.*--sheet"):
        read_recording("a.mat")
    held(read_recording("a.mat", sheet="v"), V)
    held(read_recording("a.mat", resample=True), {"v": ("", VOLTS[50:]), "i": ("", AMPS[:50])})


def test_a_modelica_result():
    names = [
        "".join(letters) for letters in zip("time", "v\0\0\0", "neg\0", "R\0\0\0", strict=True)
    ]
    result = {
        "Aclass": ["Atrajectory", "1.1", " ", "binTrans"],
        "name": [row.replace("\0", " ") for row in names],
        "dataInfo": np.array([[0, 1, 0, -1], [2, 2, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0]]).T,
        "data_1": np.ones((2, 2)),
        "data_2": np.vstack([TIME, VOLTS]),
    }
    savemat("a.mat", result, format="4")
    held(read_recording("a.mat"), V | {"neg": ("", -VOLTS)})


def test_a_spectrum_and_a_fill_value_are_not_taken_for_samples():
    savemat("a.mat", {"f": {"Data": VOLTS, "XInc": 10.0, "XUnits": "Hertz"}})
    with pytest.raises(InputError, match="no waveform in time"):
        read_recording("a.mat")
    time = np.arange(100), {"units": "minutes since 2024-01-01"}
    save_hdf5(
        "a.h5", {"time": time, "v": (np.where(TIME[9] == TIME, -999, VOLTS), {"_FillValue": -999})}
    )
    with pytest.raises(InputError, match="sample 10: .*missing"):
        read_recording("a.h5")
    assert read_recording("a.h5", resample=True).dt == 60


def test_pickles_are_never_loaded():
    np.savez("a.npz", v=np.array([{}, {}]))
    with pytest.raises(InputError, match="NumPy"):
        read_recording("a.npz")
