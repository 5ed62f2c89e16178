"""Each format gives its samples; a damaged file gives a message."""

import pickle
import sys
from pathlib import Path

import h5py
import nptdms
import numpy as np
import obspy
import openpyxl
import pytest
import pyuff
import scipy.io

from labcal.errors import InputError
from labcal.readers import isolation
from labcal.readers.formats import read_waveforms
from labcal.readers.miniseed import read_miniseed
from support import bad_readers

RATE_HZ = 500.0
TIME = np.arange(600) / RATE_HZ
SINE = np.round(20000 * np.cos(2 * np.pi * 12.3 * TIME - 0.5))


def xlsx(path):
    book = openpyxl.Workbook()
    for row in [["Bench 3"], [], ["Time (ms)", "out"], *zip(1000 * TIME, SINE, strict=True)]:
        book.active.append(row)
    book.create_sheet("notes").append(["nothing but words"])
    book.save(path)


def tdms(path):
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(SINE, 3):
            writer.write_segment(
                [nptdms.ChannelObject("g", "out", part, {"wf_increment": 1 / RATE_HZ})]
            )


def lvm(path):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    for number, part in enumerate(np.split(SINE, 2)):
        text += f"\nChannels\t1\t\nDate\t2024/05/31\t\nTime\t10:00:00,{6 * number}\t\n"
        text += "X0\t0\t\nDelta_X\t0,002\t\n"
        text += "***End_of_Header***\t\t\nX_Value\tout\tComment\n" + "".join(
            f"\t{v:.0f},0\n" for v in part
        )
    path.write_text(text)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("bench/out", data=SINE, compression="gzip").attrs["sample_rate"] = (
            RATE_HZ
        )
        file.attrs["fs"] = 1  # the nearer one counts


def uff(path):
    facts = {"type": 58, "func_type": 1, "rsp_node": 1, "rsp_dir": 1, "ref_node": 1, "ref_dir": 1}
    pyuff.UFF(str(path)).write_sets(
        facts | {"orddenom_spec_data_type": 0, "id1": "out", "data": SINE, "x": TIME, "binary": 0}
    )


def miniseed(path):
    trace = obspy.Trace(SINE.astype(np.int32), {"channel": "out", "sampling_rate": RATE_HZ})
    trace.write(str(path), format="MSEED", reclen=256)


WRITERS = {
    "csv": lambda path: np.savetxt(
        path, np.c_[TIME, SINE], delimiter=",", header="t,out", comments=""
    ),
    "xlsx": xlsx,
    "tdms": tdms,
    "lvm": lvm,
    "wav": lambda path: scipy.io.wavfile.write(path, int(RATE_HZ), SINE.astype(np.int16)),
    "npy": lambda path: np.save(path, np.rec.fromarrays([TIME, SINE], names="t,out")),
    "npz": lambda path: np.savez_compressed(path, out=SINE.astype(">i2"), fs=RATE_HZ),
    "mat": lambda path: scipy.io.savemat(path, {"run": {"out": SINE, "dt": 1 / RATE_HZ}}),
    "h5": hdf5,
    "uff": uff,
    "mseed": miniseed,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_fit_reads_it(cli, tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"wave.{suffix}")
    found = cli("fit", path, "--channel", "channel 1" if suffix == "wav" else "out", "--json").json
    (channel,) = found["channels"]
    assert (found["frequency_hz"], found["samples"]) == (pytest.approx(12.3, rel=1e-6), 600)
    assert channel["amplitude"] == pytest.approx(20000, abs=0.1)
    assert (channel["phase_deg"], channel["flags"]) == (pytest.approx(-28.648, abs=1e-3), [])


@pytest.mark.parametrize("suffix", WRITERS)
def test_damage_gives_a_message(cli, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(isolation, "PATIENCE_S", 5)
    WRITERS[suffix](path := tmp_path / f"wave.{suffix}")
    data, rng = path.read_bytes(), np.random.default_rng(0)
    for kept in (0, 7, len(data) // 3 + 1, len(data) - 9):
        path.write_bytes(data[:kept])
        outcome = cli("fit", path)
        assert (outcome.status, path.name in outcome.err) == (2, True), kept
    for _ in range(25):
        spoiled = np.frombuffer(data, np.uint8).copy()
        spoiled[rng.integers(min(len(data), rng.choice([300, 10**9])), size=3)] = rng.integers(
            256, size=3
        )
        path.write_bytes(spoiled)
        outcome = cli("fit", path, "--json")
        assert (
            outcome.json
            if outcome.status == 0
            else (outcome.status == 2 and path.name in outcome.err)
        )


@pytest.mark.parametrize("reader", [bad_readers.dies, bad_readers.hangs])
def test_reader_that_dies_or_hangs_gives_a_message(tmp_path, monkeypatch, reader):
    (path := tmp_path / "x").touch()
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    monkeypatch.setattr(isolation, "_worker", isolation._Worker())
    monkeypatch.setattr(isolation, "PATIENCE_S", 1.5)
    with pytest.raises(InputError, match="its reader gave up"):
        isolation.isolated(reader, path)


def test_files_are_data(cli, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{"a": 1}]), allow_pickle=True)
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(SINE))
    hdf5(tmp_path / "elsewhere.h5")
    SINE.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(str(tmp_path / "elsewhere.h5"), "bench/out")
        file.create_dataset("stored", (600,), float, external=[(tmp_path / "raw", 0, 4800)])
    with h5py.File(tmp_path / "loop.h5", "w") as file:
        file["again"] = file
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("out", (10**12,), "i1", chunks=(1000,))
    told = {"objects.npy": "never loaded", "pickle.npz": "never loaded", "links.h5": "not followed"}
    for name, cause in (told | {"loop.h5": "levels deep", "huge.h5": "more than"}).items():
        outcome = cli("fit", tmp_path / name, "--rate", 500)
        assert outcome.status == 2
        assert cause in outcome.err


def test_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(InputError, match=r'pip install "\.\[seismic]"'):
        read_miniseed(tmp_path / "x.mseed")


def test_budget_in_a_workbook(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("budget")
    for row in [["Source", "Value", "Distribution"], ["007", 3, "normal"], ["b", 4.0, "normal"]]:
        sheet.append(row)
    book.save(path := tmp_path / "b.xlsx")
    found = cli("budget", path, "--json").json
    assert (found["u"], found["components"][0]["source"]) == (5, "007")


def test_steady_part_is_found_and_reported(cli, tmp_path):
    time_s = np.arange(20_000) / 100
    on = (time_s > 30) & (time_s < 170)
    drive = on * np.cos(2 * np.pi * time_s)
    ringing = on * 3 * np.exp(-(time_s - 30) / 5) * np.cos(2 * np.pi * 0.9 * time_s)
    noise = np.random.default_rng(0).normal(0, 1e-3, (2, 20_000))
    np.savez(
        path := tmp_path / "w.npz",
        fs=100,
        drive=drive + noise[0],
        out=0.5 * drive + ringing + noise[1],
    )
    found = cli("fit", path, "--start", 10, "--duration", 180, "--json").json
    assert 50 < found["window_s"][0] < 80
    assert 150 < found["window_s"][1] <= 160
    assert [c["amplitude"] for c in found["channels"]] == pytest.approx([1, 0.5], abs=1e-4)


@pytest.mark.filterwarnings("ignore::labcal.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "rows", "channels", "rate_hz", "first"),
    [
        ("DS2072A-1.csv", 1400, 2, 200e3, [0.024, 0.008]),
        ("DS1102E-D.csv", 600, 2, 500e3, [-1.28, 5.4]),
        ("big_endian.tdms", 3500, 2, 1000, None),
        ("short.lvm", 10, 2, 25600, [0.914018, 1.204792]),
        ("multi_time_column.lvm", 3, 2, 51200, [-0.035229, 0.532608]),
        ("with_comments.lvm", 9, 3, None, [1.833787, 5.479238, 0]),
    ],
)
def test_other_peoples_files_load(reference_data, name, rows, channels, rate_hz, first):
    pieces = [
        t.read()[0] for t in read_waveforms(reference_data / "formats" / name) if not t.is_axis
    ]
    assert [len(piece.samples) for piece in pieces] == [rows] * channels
    assert [piece.rate_hz for piece in pieces] == pytest.approx([rate_hz] * channels)
    assert first is None or [piece.samples[0] for piece in pieces] == first


@pytest.mark.parametrize(
    ("name", "options", "hz", "amplitude"),
    [
        ("scopy_Lab1_Sine_1kHz.csv", ["--channel", "CH1"], 1000.0027, 0.935228),
        ("binary8byte.uff", [], 5, 1),
        ("test-44100Hz-le-1ch-4bytes.wav", [], 1000, 1.513976e9),
        *[
            ("big_endian.tdms", ["--start", s, "--duration", 0.5], 10.1, a)
            for s, a in ((0.5, 1), (1, 2), (3, 6))
        ],
    ],
)
def test_other_peoples_sines(cli, reference_data, name, options, hz, amplitude):
    plain = ["--harmonics", 1, "--drift", 0, "--json"]
    found = cli("fit", reference_data / "formats" / name, *options, *plain).json
    assert (found["frequency_hz"], found["channels"][0]["amplitude"]) == pytest.approx(
        (hz, amplitude), rel=1e-6
    )


def test_measured_ratio_of_the_oscilloscopes_channels(cli, reference_data):
    first, second, _ = cli(
        "fit", reference_data / "formats/scopy_Lab1_Sine_1kHz.csv", "--json"
    ).json["channels"]
    assert second["amplitude"] / first["amplitude"] == pytest.approx(0.999405, abs=1e-5)
    assert second["phase_deg"] - first["phase_deg"] == pytest.approx(-0.0307, abs=5e-4)
