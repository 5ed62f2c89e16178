import pytest

from support.closed_forms import import_records, phasor, record
from support.equipment import entry

PROFILE = """
name = "Vibration Laboratory"
address = "Town"
country_code = "DE"
traceability = "Traceable."
"""
PARTICULARS = {
    "number": "2027-014",
    "customer": "Smith",
    "temperature_c": 23,
    "humidity_percent": 45,
    "orientation": "upright",
    "amplifier": "none",
    "equipment": [entry(role) for role in ("digitiser", "vibrometer", "climate")],
}


@pytest.fixture
def own_profile(tmp_path):
    """Writes a real laboratory's profile beside the runs, with any further text."""

    def write(more=""):
        (path := tmp_path / "laboratory.toml").write_text(PROFILE + more, "utf-8")
        return path

    return write


@pytest.fixture
def imported(cli, tmp_path):
    """Makes run.h5, with all particulars, from an exact magnitude and phase at each frequency."""

    def run(values=None, settings=None, certificate=None, **tables):
        records = [
            record(hz, {"sensor": phasor(*value), "velocity": 1 / phasor(6.283185307 * hz, 90)})
            for hz, value in (values or {160: (1, 0)}).items()
        ]
        return import_records(
            cli,
            tmp_path / "run.h5",
            "interferometry",
            records,
            {"decoder_u_rel": 0} | (settings or {}),
            {"nominal_sensitivity": 1},
            certificate=PARTICULARS | {"calibration_date": "2026-03-04"} | (certificate or {}),
            **tables,
        )

    return run
