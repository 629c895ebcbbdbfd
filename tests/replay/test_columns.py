"""Analysts' own files: .npz, CSV, and HDF5 as gwpy, lisainstrument or a script writes it."""

import json
import sys

import h5py
import numpy as np
import pytest

from lisa_replay.playback.packets import packets
from lisa_replay.readers import open_recording, read_truths
from lisa_replay.research import LisaAlertsError
from lisa_schemas import Unit
from tests.replay.helpers import LASER, samples, write_csv, write_gwpy, write_ldc, write_mojito

XYZ = samples(50)
X, Y, Z = XYZ
TIMES = 1000 + 5.0 * np.arange(50)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def write_npz(path, **arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)
    return path


def write_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


def read(path, **declared):
    with open_recording(path, **declared) as recording:
        # In two parts, as packets are.
        return recording, np.hstack([recording.read(0, 20), recording.read(20, recording.size)])


def refusal(path, **declared):
    with pytest.raises(LisaAlertsError) as caught:
        read(path, **declared)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("write", [write_npz, write_hdf5])
@pytest.mark.parametrize(
    "arrays",
    [
        {"t": TIMES, "X": X, "Y": Y, "Z": Z},
        {"Time": TIMES.astype(int), "z": Z, "y": Y, "x": X, "A": Z, "E": Z, "T": Z},
        {"tdi_X": X, "tdi_Y": Y, "tdi_Z": Z[:, None], "dt": 5, "t0": [1000.0]},
        {"X1": X, "Y1": Y, "Z1": Z, "fs": 0.2, "start_time": 1000, "note": b"a test"},
        {"table": np.rec.fromarrays([TIMES, *XYZ], names="t,X,Y,Z")},
    ],
)
def test_named_arrays_are_read(path, write, arrays):
    recording, values = read(write(path, **arrays))
    assert (recording.start_time, recording.step, recording.channels) == (1000, 5, ("X", "Y", "Z"))
    np.testing.assert_array_equal(values, XYZ)
    assert read_truths(path) is None


@pytest.mark.parametrize("block", [XYZ, XYZ.T])
def test_an_npz_file_may_hold_one_block_and_objects_that_are_never_loaded(path, block):
    np.testing.assert_array_equal(read(write_npz(path, xyz=block, t=TIMES, notes={"a": 1}))[1], XYZ)


def test_a_file_states_what_its_samples_mean_and_the_user_has_the_last_word(path):
    facts = {"unit": "rad", "central_freq": 2.8e14, "convention": "low-frequency", "tdi_generation": 2}
    write_npz(path, t=TIMES, A=X, E=Y, T=Z, **facts)

    def meaning(**declared):
        first = next(packets(read(path, **declared)[0]))
        assert list(first.channels) == ["A", "E", "T"]
        return first.unit, first.laser_frequency, first.convention, first.tdi_generation, first.start_time

    assert meaning() == (Unit.RADIANS, 2.8e14, "low-frequency", 2, 1000)
    declared = {"unit": "Hz", "laser_frequency": 3e14, "convention": "ldc", "tdi_generation": 1.5}
    assert meaning(**declared, start_time=0) == (Unit.HERTZ, 3e14, "ldc", 1.5, 0)


@pytest.mark.parametrize("holder", ["/", "tdi"])
def test_a_groups_facts_are_of_its_channels_and_not_of_its_times_or_other_groups(path, holder):
    arrays = {f"tdi/{name}": values for name, values in zip("tXYZ", [TIMES, *XYZ], strict=True)}
    with h5py.File(write_hdf5(path, **arrays, **{"other/generation": 7}), "a") as file:
        file[holder].attrs.update(unit=np.bytes_("Hz"), convention="Low_Frequency")
        file["tdi/t"].attrs["units"] = np.bytes_("s")
    recording, _ = read(path)
    assert (recording.unit, recording.convention, recording.tdi_generation) == ("HERTZ", "low-frequency", 1.5)


def test_the_challenges_layouts_take_declarations_and_are_converted_only_once(path):
    assert read(write_ldc(path, XYZ), unit="hertz")[0].unit == Unit.HERTZ
    assert read(write_ldc(path, XYZ, units="Hz"))[0].unit == Unit.HERTZ
    recording, values = read(write_mojito(path, XYZ), unit="hertz")
    assert recording.unit == Unit.FRACTIONAL_FREQUENCY
    np.testing.assert_allclose(values, XYZ)
    assert "always in hertz" in refusal(path, unit="radians")


def test_pytdis_names_give_the_generation_and_an_assumed_one_is_told(path, caplog):
    both = {f"{name}{k}": k * values for name, values in zip("XYZ", XYZ, strict=True) for k in (1, 2)}
    assert "has both 'X1' and 'X2'" in refusal(write_npz(path, t=TIMES, **both))
    np.testing.assert_array_equal(read(path, tdi_generation=2)[1], 2 * XYZ)
    assert read(write_npz(path, t=TIMES, X2=X, Y2=Y, Z2=Z))[0].tdi_generation == 2
    assert not caplog.messages
    assert read(write_npz(path, t=TIMES, X=X, Y=Y, Z=Z))[0].tdi_generation == 1.5
    assert "so 1.5 is assumed" in caplog.text


@pytest.mark.parametrize(
    ("scale", "unit", "is_odd"),
    [(1, None, False), (LASER, "Hz", False), (LASER, None, True), (1, "rad", True)],
)
def test_samples_that_cannot_be_in_their_unit_get_a_warning(path, caplog, scale, unit, is_odd):
    with open_recording(write_ldc(path, scale * XYZ), unit=unit) as recording:
        packets(recording)
    assert ("which --unit declares" in caplog.text) == is_odd


def test_gwpys_series_bring_their_times_and_unit(path):
    channels = {f"tdi/L1:TDI-{name}2": values for name, values in zip("XYZ", XYZ, strict=True)}
    recording, values = read(write_gwpy(path, channels, start=1000.0, unit="Hz"))
    assert (recording.start_time, recording.step, recording.tdi_generation) == (1000, 5, 2)
    assert recording.unit == Unit.HERTZ
    np.testing.assert_array_equal(values, XYZ)
    with h5py.File(path, "a") as file:
        file["tdi/L1:TDI-Y2"].attrs["x0"] = 1005.0
    assert "has the start_time 1005.0 for tdi/L1:TDI-Y2, but 1000.0" in refusal(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        lambda text: "\ufeffMy run, of 2035\n\n" + text.upper().replace(",", "\t") + "\t\t\t\n\n",
        lambda text: "# " + text.replace(",", "   ").replace("e-", "D-").replace("t", "time (s)"),
        lambda text: "".join('"' + line.replace(",", '", "') + '"\n' for line in text.splitlines()),
        lambda text: "".join(f"{k or ''},{line},ok\n" for k, line in enumerate(text.splitlines())),
        lambda text: text.replace("Z\n", "Z\ns,-,-,-\n# a remark\n").replace("e-", "e\N{MINUS SIGN}"),
    ],
    ids=["plain", "continental", "titled", "fortran", "quoted", "indexed", "units"],
)
def test_text_is_read_as_programs_and_spreadsheets_save_it(path, change):
    text = change(write_csv(path, {"t": TIMES, "X": X, "Y": Y, "Z": Z}).read_text())
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    recording, values = read(path)
    assert (recording.start_time, recording.step) == (1000, 5)
    np.testing.assert_array_equal(values, XYZ)


def test_text_states_units_in_its_header_and_the_rest_above_it(path):
    columns = {"time [days]": TIMES / 86400, "A (Hz)": X, "E (Hz)": Y}
    recording, _ = read(write_csv(path, columns, convention="low-frequency", tdi_generation=2))
    assert (recording.start_time, recording.step) == (pytest.approx(1000), 5)
    assert (recording.unit, recording.convention, recording.tdi_generation) == ("HERTZ", "low-frequency", 2)


def test_empty_cells_and_rows_keep_their_place_without_a_column_of_times(path):
    path.write_text("# dt = 5\nA,E\n,\n1,2\n#N/A,3\n,\n4,nan\n")
    expected = [[np.nan, 1, np.nan, np.nan, 4], [np.nan, 2, 3, np.nan, np.nan]]
    np.testing.assert_array_equal(read(path)[1], expected)


@pytest.mark.parametrize(("step", "decimals"), [(5.0, 0), (10 / 3, 2), (0.25, 2), (0.1, 9)])
def test_absent_rows_are_missing_samples_though_times_are_rounded(path, step, decimals):
    kept = np.r_[:15, 16:18, 3000:3033]
    times = np.round(2e9 + step * kept, decimals)
    recording, values = read(write_npz(path, t=times, X=X, Y=Y, Z=Z))
    assert (recording.step, recording.size) == (step, 3033)
    np.testing.assert_array_equal(values[:, kept], XYZ)
    assert np.isnan(np.delete(values, kept, axis=1)).all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Z": None}, "neither channels called X, Y and Z nor A and E; its columns are 't', 'X', 'Y'"),
        ({"Z": 1j * Z}, "neither channels"),
        ({"Z": Z[1:]}, "unequal lengths: X 50, Y 50, Z 49"),
        ({"x": X}, "two columns for the channel X"),
        ({"t": None}, "states no step, so give --step"),
        ({"t": TIMES / 86400}, "outside 0.1 to 10 s"),
        ({"t": TIMES[::-1]}, "do not rise"),
        ({"t": np.r_[TIMES[:-1], 1e15]}, "leap by over a year: sample 49"),
        ({"t": TIMES + (TIMES > 1100)}, "uneven times: sample 21 is at 1106 s"),
        ({"t": TIMES + 0.09 * np.abs(np.arange(50) - 25)}, "uneven times"),
        ({"t": TIMES * np.nan}, "fewer than two samples with a time"),
        ({"unit": "strain"}, "states a wrong unit: must be fractional-frequency, hertz or radians"),
        ({"t": None, "dt": "soon"}, "states a wrong step"),
    ],
)
def test_wrong_arrays_are_named(path, changes, cause):
    arrays = {"t": TIMES, "X": X, "Y": Y, "Z": Z} | changes
    assert cause in refusal(write_npz(path, **{k: v for k, v in arrays.items() if v is not None}))


@pytest.mark.parametrize("damage", [lambda old: old[:600], lambda old: old[:300] + bytes(50) + old[350:]])
def test_a_damaged_npz_file_is_named(path, damage):
    path.write_bytes(damage(write_npz(path, X=X, Y=Y, Z=Z, dt=5).read_bytes()))
    assert "is an .npz file that is cut short or damaged" in refusal(path)


@pytest.mark.parametrize(("old", "new"), [(b"{'descr'", b"('descr'"), (b"<f8", b"<,8"), (b"900,)", b"900,(")])
def test_a_damaged_header_of_an_array_is_named(tmp_path, old, new):
    np.savez(path := tmp_path / "data.npz", A=np.ones(900), E=np.ones(900), dt=5)
    path.write_bytes(path.read_bytes().replace(old, new))
    assert "is an .npz file that is cut short or damaged" in refusal(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,2,3\n5,1,2,3\n", "its columns are '1', '2', '3', '4'"),
        ("t,A,E\n0,1,2\n5,1\n", "line 3 has 2 values, and not 3"),
        ("t,A,E\n0,1,2\n5,1,5,2\n", "line 3 has 4 values, and not 3"),
        ("t;A;E\n0;1;2\n1.005,0;1;2\n", "line 3 has '1.005,0' for t"),
        ("t [yr],A,E\n0,1,2\n5,1,2\n", "times in 'yr'"),
        ("t,A [Hz],E [rad]\n0,1,2\n5,1,2\n", "has the unit rad for E, but Hz"),
    ],
)
def test_wrong_text_is_named(path, text, cause):
    path.write_text(text)
    assert cause in refusal(path)


def test_a_challenges_file_without_its_data_is_not_searched_for_another_table(path):
    table = np.rec.fromarrays([TIMES, *XYZ], names="t,X,Y,Z")
    assert "has neither obs/tdi" in refusal(write_hdf5(path, **{"sky/mbhb/tdi": table}))


def write_measurements(path, signal):
    """As lisainstrument 2.3 does: loud lasers, arms of three steps, and a signal in the link 1 from 2."""
    lasers = dict(zip("123", 30 * np.random.default_rng(1).normal(size=(3, len(signal))), strict=True))
    with h5py.File(path, "w") as file:
        settings = {"t0": 1000.0, "dt": 2.5, "fs": 0.4, "size": len(signal), "central_freq": 2.8e14}
        file.attrs.update(version="2.3.0", metadata_json=json.dumps(settings))
        for link in ("12", "23", "31", "13", "32", "21"):
            file[f"mprs/{link}"] = np.full(len(signal), 7.5)
            beat = np.roll(lasers[link[1]], 3) - lasers[link[0]] + signal * (link == "12")
            file[f"debug/sci_carrier_fluctuations/{link}"] = beat
            for name in ("ref_carrier", "tmi_carrier", "sci_usb", "ref_usb"):
                file[f"debug/{name}_fluctuations/{link}"] = np.zeros(len(signal))
    return path


@pytest.mark.parametrize("generation", [1.5, None])
def test_lisainstruments_measurements_become_tdi_without_the_laser_noise(path, generation):
    signal = 1e-6 * np.sin(np.arange(600) / 20)
    recording, (x, _, z) = read(write_measurements(path, signal), tdi_generation=generation)
    assert (recording.start_time, recording.step, recording.tdi_generation) == (1000, 2.5, generation or 2)
    assert (recording.unit, recording.laser_frequency) == (Unit.HERTZ, 2.8e14)
    expected = np.roll(signal, 6) - signal
    expected = expected if generation else expected - np.roll(expected, 12)
    sound = ~np.isnan(x)
    assert sound[200:450].all()
    np.testing.assert_allclose([x[sound], z[sound]], [expected[sound], 0 * x[sound]], atol=1e-11)


def test_measurements_say_what_they_lack(path, monkeypatch):
    with h5py.File(write_measurements(path, np.zeros(600)), "a") as file:
        del file["debug"]
    assert "is not as pytdi expects" in refusal(path)
    monkeypatch.setitem(sys.modules, "pytdi", None)
    assert "the extra `tdi`; see Install in the README" in refusal(path)
