"""Units, factors and rates as each format states them, and formats under other names."""

import gzip
import struct
from datetime import UTC, datetime

import h5py
import nptdms
import numpy as np
import obspy
import openpyxl
import pytest
import scipy.io

from labcal.errors import InputError, InputWarning
from labcal.readers.formats import read_waveforms
from labcal.readers.layout import StatedLayout
from labcal.readers.text import read_text, read_text_and_encoding

TIME = np.arange(400) / 1000
VOLTS = 1.5 * np.cos(2 * np.pi * 37 * TIME)
COUNTS = np.round(VOLTS * 1e4).astype("i2")


def channels(path, **stated):
    return {t.name: t for t in read_waveforms(path, StatedLayout(**stated)) if not t.is_axis}


def only(path, **stated):
    (trace,) = channels(path, **stated).values()
    (piece,) = trace.read()
    return trace, piece


@pytest.fixture
def saved(tmp_path):
    def save(**arrays):
        np.savez(tmp_path / "w.npz", **arrays)
        return tmp_path / "w.npz"

    return save


def hdf5(path, samples, own=(), group=()):
    with h5py.File(path, "w") as file:
        file.create_dataset("g/out", data=samples).attrs.update(own)
        file["g"].attrs.update(group)
    return path


@pytest.mark.parametrize(
    ("samples", "own", "group", "expected"),
    [
        (COUNTS, {}, {}, ("count", 1, 0)),
        (VOLTS, {"units": "NONE"}, {}, ("", 1, 0)),
        (VOLTS, {"EU": np.bytes_("mm/s")}, {"unit": "V"}, ("mm/s", 1, 0)),
        (COUNTS, {"unit": "mV"}, {}, ("mV", 1, 0)),
        (COUNTS, {}, {"YInc": 1e-4, "YOrg": 0.5, "YUnits": "Volt"}, ("Volt", 1e-4, 0.5)),
        (VOLTS, {}, {"YInc": 1e-4, "YOrg": 0.5, "YUnits": "Volt"}, ("Volt", 1, 0)),
        (COUNTS, {"scale_factor": 0.01, "add_offset": 2, "units": "g"}, {}, ("g", 0.01, 2)),
        (COUNTS, {"vertical_gain": 0.01, "vertical_offset": 2}, {}, ("", 0.01, -2)),
        (COUNTS * 1.0, {"YMULT": 0.5, "YOFF": 4, "YZERO": 3}, {}, ("", 0.5, 1)),
        (COUNTS, {"conversion": 0.5, "unit": "volts"}, {}, ("volts", 0.5, 0)),
    ],
)
def test_unit_and_factor_from_attributes(tmp_path, samples, own, group, expected):
    trace, piece = only(hdf5(tmp_path / "w.h5", samples, own, group))
    assert (trace.unit, trace.scale, trace.offset) == expected
    assert np.array_equal(piece.samples, samples)


def test_uncertain_factor_is_named_and_not_applied(tmp_path):
    with pytest.warns(InputWarning, match="gain may be its scale"):
        trace, _ = only(hdf5(tmp_path / "w.h5", COUNTS, {"gain": 20.0, "unit": "V"}))
    assert (trace.unit, trace.scale) == ("count", 1)


@pytest.mark.parametrize(
    ("group", "start_s", "known_to"),
    [
        ({"XInc": 1e-3, "XOrg": -0.2, "XUnits": "Second"}, -0.2, 1e-9),
        ({"dt": np.float32(1e-3)}, 0, 2**-23),
        ({"dt": 1, "dt_unit": "ms"}, 0, 1e-9),
        ({"fs_kHz": 1}, 0, 1e-9),
        ({"Sample Rate": "1.000 kS/s"}, 0, 5e-4),
    ],
)
def test_rate_and_date_from_attributes(tmp_path, group, start_s, known_to):
    trace, piece = only(hdf5(tmp_path / "w.h5", VOLTS, {"date": "2024-05-31"}, group))
    assert (piece.rate_hz, piece.start_s) == pytest.approx((1000, start_s), rel=1e-12)
    assert piece.rate_known_to == pytest.approx(known_to)
    assert next(iter(group)) in piece.rate_source
    assert trace.layout.date == datetime(2024, 5, 31, tzinfo=UTC)


def test_units_from_names_and_sibling_fields(tmp_path, saved):
    fields = {"a": VOLTS, "a_unit": "mV", "v_mm_s": VOLTS, "m": np.c_[VOLTS, VOLTS], "fs": 1000}
    fields["m_units"] = ["g", "pC"]
    scipy.io.savemat(tmp_path / "w.mat", fields)
    for path in (tmp_path / "w.mat", saved(**fields)):
        units = {name: (t.unit, t.scale) for name, t in channels(path).items()}
        assert units == {"a": ("mV", 1), "v_mm_s": ("mm/s", 1), "m 1": ("g", 1), "m 2": ("pC", 1)}


def test_units_of_axes_x_and_y_are_their_own(saved):
    found = channels(saved(t=TIME, x=VOLTS, y=VOLTS, z=VOLTS, x_unit="g", y_unit="mg"))
    assert [trace.unit for trace in found.values()] == ["g", "mg", ""]
    assert found["x"].read()[0].rate_hz == pytest.approx(1000)


def test_each_channel_has_its_own_times(saved):
    found = channels(saved(t_a=TIME, a=VOLTS, time2_ms=500 * TIME, ch2=VOLTS))
    pieces = [trace.read()[0] for trace in found.values()]
    assert [piece.rate_hz for piece in pieces] == pytest.approx([1000, 2000])
    assert [(p.time_column, p.time_unit_is_guessed) for p in pieces] == [
        ("t_a", True),
        ("time2_ms", False),
    ]


def test_stated_times(tmp_path, saved):
    np.save(tmp_path / "w.npy", np.c_[1000 * TIME, VOLTS])
    trace, piece = only(tmp_path / "w.npy", time_column=1, time_unit="ms")
    assert (trace.column, piece.rate_hz) == (2, pytest.approx(1000))
    path = saved(t=1000 * TIME, out=VOLTS, fs=1000)
    with pytest.raises(InputError, match="State time_unit"):
        only(path)
    assert only(path, time_column=0)[1].rate_hz == 1000
    with pytest.raises(InputError, match="header_line has no meaning for the format NPZ"):
        only(path, header_line=1)


def test_one_file_under_two_stated_layouts(tmp_path):
    scipy.io.savemat(path := tmp_path / "w.mat", {"x": TIME, "out": VOLTS})
    both = [channels(path, time_column="x", time_unit=unit)["out"] for unit in ("s", "ms")]
    assert [trace.read()[0].rate_hz for trace in both] == pytest.approx([1e3, 1e6])


def wav(path, width, bits, counts):
    stored = [int(count) << (8 * width - bits) for count in counts]
    data = b"".join(
        (v + 128).to_bytes(1) if width == 1 else v.to_bytes(width, "little", signed=True)
        for v in stored
    )
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 1000, 1000 * width, width, 8 * width, 22, bits, 0)
    form += bytes.fromhex("0100000000001000800000aa00389b71")
    body = b"WAVEfmt " + struct.pack("<I", 40) + form + b"data" + struct.pack("<I", len(data))
    # The size of the whole is overstated, as some recorders do.
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body + data) + 8) + body + data)


@pytest.mark.parametrize(("width", "bits"), [(1, 8), (2, 12), (2, 16), (3, 24), (4, 24), (4, 32)])
def test_wav_by_its_bit_depth(tmp_path, width, bits):
    rail = 2 ** (bits - 1) - 1
    wav(path := tmp_path / "w.wav", width, bits, counts := [0, 1, -1, rail, -rail - 1, 5])
    trace, piece = only(path)
    assert (trace.unit, trace.full_scale, piece.samples.tolist()) == ("count", rail, counts)


def test_float_wav_has_no_unit(tmp_path):
    scipy.io.wavfile.write(path := tmp_path / "w.wav", 1000, VOLTS.astype("f4"))
    with pytest.warns(InputWarning, match="no unit"):
        assert only(path)[0].unit == ""


def test_tdms_scales(tmp_path):
    linear = {"NI_Scale[0]_Linear_Slope": 1e-4, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    linear |= {"NI_Scale[0]_Scale_Type": "Linear", "unit_string": "mV"}
    kinds = {"raw": {}, "linear": linear, "other": linear | {"NI_Scale[0]_Scale_Type": "New"}}
    with nptdms.TdmsWriter(path := tmp_path / "w.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("g", n, COUNTS, p) for n, p in kinds.items()])
    raw, scaled, other = channels(path).values()
    assert (raw.unit, scaled.unit, other.unit) == ("count", "mV", "count")
    assert scaled.read()[0].samples * scaled.scale == pytest.approx(VOLTS, abs=1e-4)
    with pytest.warns(InputWarning, match="NI_Scale"):
        other.read()


def uff(path, unit="mV", step="1.00000E-03", padding=2, before=()):
    axes = [(17, "Time", "s"), (12, "Out", unit), (0, "NONE", "NONE"), (0, "NONE", "NONE")]
    lines = [*before, "    -1", "    58", "out", "NONE", "31-May-24 10:00:00", "NONE", "NONE"]
    lines += [f"{1:5}{0:10}{0:5}{0:10} {'p':10}{1:10}{3:4} {'NONE':10}{0:10}{0:4}"]
    lines += [f"{2:10}{400:10}{1:10}{0:13.5E}{step:>13}{0:13.5E}"]
    lines += [f"{kind:10}{0:5}{0:5}{0:5} {label:20} {text:20}" for kind, label, text in axes]
    values = [f"{value:13.5E}" for value in [*VOLTS, *[0] * padding]]
    lines += ["".join(values[at : at + 6]).ljust(80) for at in range(0, len(values), 6)]
    path.write_text("\n".join([*lines, "    -1", ""]))


@pytest.mark.parametrize(("step", "known_to"), [("1.00000E-03", 5e-6), ("0.10000E-02", 5e-5)])
def test_uff_with_a_padded_last_line(tmp_path, step, known_to):
    uff(path := tmp_path / "w.uff", step=step)
    trace, piece = only(path)
    assert (trace.unit, trace.layout.date) == ("mV", datetime(2024, 5, 31, 10, tzinfo=UTC))
    assert piece.samples == pytest.approx(VOLTS, abs=1e-5)
    assert (piece.rate_hz, piece.rate_known_to) == pytest.approx((1000, known_to), rel=1e-3)
    uff(path, padding=8)
    with pytest.raises(InputError, match="408 samples, but states 400"):
        only(path)


def test_uff_system_of_units(tmp_path):
    system = [
        "    -1",
        "   164",
        f"{5:10}{'mm':20}{2:10}",
        "1.0D+03 1.0D+03 1.0D+00",
        "0.0",
        "    -1",
    ]
    uff(path := tmp_path / "w.uff", "NONE", before=system)
    assert only(path)[0].unit == "mm/s^2"
    uff(path, "g", before=system)
    with pytest.warns(InputWarning, match="The label is used"):
        assert only(path)[0].unit == "g"


def lvm(path, starts=(0,)):
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
    for start in starts:
        text += f"\nChannels\t1\nY_Unit_Label\tmV\nX0\t{start / 5120:.16E}\nDelta_X\t0.000195\n"
        text += "***End_of_Header***\nX_Value\tout\tComment\n"
        text += "".join(f"\t{value:.6f}\n" for value in VOLTS)
    path.write_text(text)


def test_lvm_with_a_rounded_interval(tmp_path):
    lvm(path := tmp_path / "w.lvm")
    trace, piece = only(path)
    assert (trace.unit, trace.scale, trace.column) == ("mV", 1, 2)
    assert abs(piece.rate_hz / 5120 - 1) < piece.rate_known_to < 0.003
    lvm(path, (0, 400, 800, 1201))
    with pytest.warns(InputWarning, match="within the rounding of Delta_X"):
        pieces = channels(path)["out"].read()
    assert [len(piece.samples) for piece in pieces] == [1200, 400]
    assert pieces[0].rate_hz == pytest.approx(5120)


def miniseed(path):
    trace = obspy.Trace(COUNTS.astype("i4"), {"channel": "HHZ", "sampling_rate": 1000.0})
    trace.write(str(path), format="MSEED", reclen=256, encoding="INT32")


def test_skipped_miniseed_record_leaves_a_gap(tmp_path):
    miniseed(path := tmp_path / "w.mseed")
    data = path.read_bytes()
    path.write_bytes(data[:512] + b"x" * 256 + data[768:])
    with pytest.warns(InputWarning, match="treated as a gap"):
        (trace,) = channels(path).values()
    first, second = trace.read()
    resumes = round(1000 * (second.origin - first.origin).total_seconds())
    assert (trace.unit, resumes > len(first.samples)) == ("count", True)
    assert np.array_equal(second.samples, COUNTS[resumes:])


def text(path):
    path.write_text("t\tout\n" + "".join(f"{t}\t{v}\n" for t, v in zip(TIME, VOLTS, strict=True)))


def npz(path):
    with path.open("wb") as file:
        np.savez(file, out=VOLTS)


def xlsx(path):
    book = openpyxl.Workbook()
    for row in [["t", "out"], *zip(TIME, VOLTS, strict=True)]:
        book.active.append(row)
    book.save(path)


WRITERS = {"text": text, "NPZ": npz, "xlsx": xlsx, "UFF": uff, "LVM": lvm, "miniSEED": miniseed}


@pytest.mark.parametrize("name", ["XX.AAA..HHZ.D.2024.152", "w.xls", "w.lvm", "w.wav"])
@pytest.mark.parametrize("kind", WRITERS)
def test_content_decides_the_format(tmp_path, kind, name):
    WRITERS[kind](tmp_path / name)
    trace, piece = only(tmp_path / name)
    assert (trace.layout.format, len(piece.samples)) == (kind, 400)


@pytest.mark.parametrize("kind", ["text", "UFF", "LVM"])
def test_gzipped_text(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "w")
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert only(path)[1].samples == pytest.approx(VOLTS, abs=1e-5)


def test_gzip_keeps_the_limit_and_names_damage(tmp_path):
    (path := tmp_path / "w").write_bytes(packed := gzip.compress("µ".encode() * (1 << 20)))
    assert read_text_and_encoding(path) == ("µ" * (1 << 20), "utf-8")
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read_text(path, 1 << 20)
    path.write_bytes(packed[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_text(path)
