"""Units, rates and dates that do not stand in the line of titles."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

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
        ("time,sensorMv,ref", "", True),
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
    assert any("taken for volts" in warning for warning in result["warnings"]) == is_told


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
