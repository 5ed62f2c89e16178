"""The example rotation bench with other hardware. It is made from that bench, so they agree."""

import re

_XPS = """\
[rate_table]
driver = "newport-xps"
address = "socket://127.0.0.1:5001"
serial = "SIM-TABLE"
certificate_number = "SIM-CAL-1"
calibrated_by = "Simulated laboratory"
calibration_date = 2000-01-01
calibration_due = 2099-12-31
rotation_positioner = "Spin.Pos"
fixed_tilt_deg = 90             # one horizontal axis; for a second stage, give tilt_positioner
home = true                     # a run may home the stage, which moves it
limits = { rate_deg_s = 600, acceleration_deg_s2 = 60 }
"""
_XPS_TRUTH = """\
[simulation.rate_table]
controller = "XPS"
address = "socket://127.0.0.1:5001"
fixed_tilt_deg = 90
homed = false
"""


def rotation_variants(bench: str) -> dict[str, str]:
    """Bench files by name, from the text of the example's."""
    xps = re.sub(r"(?m)^\[rate_table\]\n(.+\n)+", _XPS, bench)
    xps = re.sub(r"(?m)^\[simulation\.rate_table\]\naddress = .+\n", _XPS_TRUTH, xps)
    prologix = re.sub(r"GPIB0::(\d+)::INSTR", r"PROLOGIX::COM5::\1", bench)
    return {"xps.toml": xps, "prologix.toml": prologix}
