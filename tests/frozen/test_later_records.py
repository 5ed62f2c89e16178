"""Runs of format version 1 with the kinds of record that came after release 0.1.0.

measured.h5 has drive-off records and a last calibration. imported.h5 keeps its file's layout.
They are never made again.
"""

from pathlib import Path

from pytest import approx

import labcal

FROZEN = Path(__file__).parent / "later-records"


def test_drive_off_records_and_last_calibration():
    with labcal.open_run(FROZEN / "measured.h5") as run:
        assert (run.complete, run.damaged()) == (True, [])
        assert "drive-off" in {record.kind for record in run}
        stored = run.result
    result = labcal.analyse(FROZEN / "measured.h5")
    assert len(result.tables["Change since the last calibration"]) == 2
    for point, then in zip(result.points, stored.points, strict=True):
        assert point.sensitivity == approx(then.sensitivity, rel=1e-8, abs=0)


def test_layout_and_reference_in_g():
    """The sensor gave 100 mV for 1.5 g."""
    with labcal.open_run(FROZEN / "imported.h5") as run:
        (record,) = run
        assert record.about["layout"]["channels"]["reference"]["unit"] == "g"
    (point,) = labcal.analyse(FROZEN / "imported.h5").points
    assert point.magnitude == approx(0.1 / 1.5 / 9.80665, rel=1e-5)
