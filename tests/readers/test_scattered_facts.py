"""Units, rates and dates that do not stand in the line of titles."""

from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy.io import wavfile

from labcal.readers.clock_times import dates_in

TIMES = np.arange(400) / 5000
WAVE = np.sin(2 * np.pi * 80 * TIMES)


@pytest.fixture
def file(tmp_path):
    """Of 50 mV in millivolts and 0.1 V in volts."""

    def write(header, row="{t:.4f},{a:.5f},{b:.7f}"):
        rows = [
            row.format(n=n, t=t, a=50 * y, b=0.1 * y)
            for n, (t, y) in enumerate(zip(TIMES, WAVE, strict=True))
        ]
        (path := tmp_path / "w.csv").write_text("\n".join([header, *rows, ""]), "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "header",
    [
        "Stamp,CH1,CH2\nTime,mV,V",
        "t,CH1 <mV>,CH2 {V}",
        '"VERT_UNITS","S","mV","V"\n"SIGNAL","TIME","CH1","CH2"\n"DATA"',
        "# column 1: time (s)\n# column 2: CH1 (mV)\n# column 3: CH2 (V)",
        "# units: s, mV, V\ntime,CH1,CH2",
        "Vertical Units,CH2:V,CH1:mV,,\nModel,X,,,\nSource,CH1,CH2\nSecond,Value,Value",
    ],
)
def test_each_channel_gets_its_own_unit(cli, file, header):
    found = cli("fit", file(header), "--channel", "CH1", "--channel", "CH2", "--json").json
    assert found["frequency_hz"] == approx(80)
    assert [c["amplitude"] for c in found["channels"]] == approx([0.05, 0.1], rel=1e-5)


@pytest.mark.parametrize(
    ("header", "units", "is_told"),
    [
        ("time,sensor_mV_raw,ref", "", True),
        ("time,sensormV,ref", "", True),
        ("Channel,Unit\nCH1,mV\nCH2,V\nTime,CH1,CH2", "", True),
        ("# sensor output in mV\ntime,sensor,ref", "", True),
        ("# sensor output in mV\ntime,sensor,ref", 'sensor = "mV", drive = "V"', False),
        ("Range (mV): 500\nScale: 20 mV/div\nTrigger,5,mV\ntime,sensor,ref", "", False),
    ],
)
def test_volts_are_not_assumed_in_silence(cli, file, tmp_path, header, units, is_told):
    file(header)
    (manifest := tmp_path / "m.toml").write_text(
        'method = "coil"\nsensor = { model = "m", serial = "1" }\n[[record]]\nfile = "w.csv"\n'
        f"frequency_hz = 80\nchannels = {{ sensor = 2, drive = 3 }}\nunits = {{ {units} }}\n"
    )
    result = cli("import", manifest, "--out", tmp_path / "r.h5", "--json").json
    assert any("its file mentions mV" in warning for warning in result["warnings"]) == is_told


def test_decimation_leaves_two_rates(cli, file):
    outcome = cli("fit", file("ADC sample rate,50000\nDecimation,10\na,b", "{a:.5f},{b:.7f}"))
    assert outcome.status == 2
    assert "50000 Hz in line 1, and 5000 Hz" in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-05-31T20:00:00-07:00", [datetime(2024, 6, 1, 3, tzinfo=UTC)]),
        ("31-May-2024 10:00:00", [datetime(2024, 5, 31, 10, tzinfo=UTC)]),
        ("05/31/2024", [datetime(2024, 5, 31, tzinfo=UTC)]),
        ("31/05/2024", [datetime(2024, 5, 31, tzinfo=UTC)]),
        ("01/02/2024", []),
    ],
)
def test_dates(text, expected):
    assert dates_in(f"Date\t{text}") == expected


def test_sheet_of_settings_is_no_channel(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Operator", "K"], ["Sample rate", 5000, "Hz"]):
        book.active.append(row)
    data = book.create_sheet("Data")
    for row in (["out (V)"], *([y] for y in WAVE)):
        data.append(row)
    book.save(path := tmp_path / "w.xlsx")
    (channel,) = cli("fit", path, "--rate", 5000, "--json").json["channels"]
    assert channel["amplitude"] == approx(1)


def test_rate_of_a_binary_file_can_be_overruled(cli, tmp_path):
    wavfile.write(path := tmp_path / "w.wav", 1, np.rint(20000 * WAVE).astype("int16"))
    assert "--time-column 0" in " ".join(cli("fit", path, "--rate", 5000).err.split())
    found = cli("fit", path, "--rate", 5000, "--time-column", 0, "--json").json
    assert found["frequency_hz"] == approx(80, rel=1e-5)
