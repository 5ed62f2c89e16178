"""Daniel Burk's recordings of an SM-3 seismometer, Michigan State University."""

import csv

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
        assert point["flags"] == []
        assert len(point["budget"]["magnitude"]["components"]) == 4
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
