"""Real recordings. Those of the SM-3 are by Daniel Burk, Michigan State University."""

import csv
from datetime import datetime

import pytest

from support.lab import write_toml


@pytest.fixture
def sm3(reference_data):
    return reference_data / "recordings/msu-sm3-coil-laser"


def test_seventeen_points(cli, sm3, tmp_path):
    computed = list(csv.DictReader((sm3 / "computed.csv").read_text().splitlines()))
    records = [
        {
            "file": str(sm3 / row["file"]),
            "frequency_hz": round(float(row["f_Hz"]), 1),
            "sample_rate_hz": 130.2083,
            "channels": {"sensor": "Current", "drive": "FuncGen"},
        }
        for row in computed
    ]
    content = {"method": "coil", "sensor": {"model": "SM-3", "serial": "001"}, "record": records}
    run = tmp_path / "sm3.h5"
    assert cli("import", write_toml(tmp_path / "m.toml", content), "--out", run).status == 0
    result = cli("analyse", run, "--json").json
    assert (len(result["points"]), result["unit"], result["simulated"]) == (17, "V/V", False)
    for point, row in zip(result["points"], computed, strict=True):
        # At the lowest frequencies the pendulum swings far, and its output is visibly distorted.
        allowed = set() if point["frequency_hz"] >= 0.5 else {"distortion", "saturation"}
        assert {flag["code"] for flag in point["findings"]} <= allowed
        assert point["budget"]["magnitude"]["u"] >= 0.0029439 * (1 - 1e-4)
        if point["frequency_hz"] >= 0.5:
            assert point["magnitude"] == pytest.approx(float(row["sensor_over_drive"]), rel=2e-3)
            assert point["phase_deg"] == pytest.approx(
                float(row["sensor_minus_drive_deg"]), abs=0.1
            )


def test_fit_flags_the_spiked_laser_channel(cli, sm3):
    found = cli("fit", sm3 / "0_2Hz.csv", "--rate", 130.2083, "--json").json
    flagged = {channel["name"]: bool(channel["flags"]) for channel in found["channels"]}
    assert flagged == {"SM-3 Z": True, "FuncGen": False, "Current": False, "Laser": True}
    assert found["frequency_hz"] == pytest.approx(0.200003, abs=1e-6)


def test_in_situ_calibrations_of_station_ccm(cli, reference_data, tmp_path):
    """Recorded by the USGS Albuquerque Seismological Laboratory."""
    folder = reference_data / "recordings/usgs-ccm-sine-cal"
    published = [
        ("18:09", 2400, 250, 38.867119, -28.5172),
        ("19:02", 2400, 50, 8.739270, -78.5339),
        ("19:55", 600, 10, 1.751485, -88.1708),
        ("20:18", 600, 1, 0.175981, -94.4131),
    ]
    records = [
        {
            "file": [str(folder / name) for name in ("IU.CCM..BC0.mseed", "IU.CCM.00.BHZ.mseed")],
            "frequency_hz": 1 / period_s,
            "start": datetime.fromisoformat(f"2011-05-25T{start}Z"),
            "duration_s": duration_s,
            "channels": {"sensor": "BHZ", "drive": "BC0"},
        }
        for start, duration_s, period_s, *_ in published
    ]
    content = {"method": "coil", "sensor": {"model": "STS-1", "serial": "CCM"}, "record": records}
    result = cli(
        "import", write_toml(tmp_path / "m.toml", content), "--out", tmp_path / "r.h5", "--json"
    ).json
    for point, (*_, ratio, phase_deg) in zip(result["points"], published, strict=True):
        assert point["flags"] == []
        assert point["magnitude"] == pytest.approx(ratio, rel=2e-3)
        assert point["phase_deg"] == pytest.approx(phase_deg, abs=0.1)
    assert all(window["from_s"] > 160 for window in result["tables"]["Steady parts used"])
    records[0]["duration_s"] = 4000  # across a gap in the drive
    outcome = cli("import", write_toml(tmp_path / "m.toml", content), "--out", tmp_path / "gap.h5")
    assert outcome.status == 2
    assert "record[1].start: 'IU.CCM..BC0' has no unbroken samples" in outcome.err
