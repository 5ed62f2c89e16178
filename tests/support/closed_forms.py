"""Waveforms made from closed forms, and imported through the command line."""

import cmath
import math

import numpy as np

from support.lab import write_toml

SAMPLES_PER_CYCLE = 200.3


def sine(phasor):
    return (phasor * np.exp(2j * np.pi * np.arange(2003) / SAMPLES_PER_CYCLE)).real


def phasor(magnitude, phase_deg):
    return cmath.rect(magnitude, math.radians(phase_deg))


def record(frequency_hz, channels, **keys):
    """Each channel is given as its samples, or as the phasor of a pure sine."""
    samples = {name: sine(each) if np.isscalar(each) else each for name, each in channels.items()}
    return {"frequency_hz": frequency_hz, "channels": samples} | keys


def import_records(cli, out, method, records, settings=None, sensor=None, **tables):
    """Makes the run file `out`, and returns the outcome of `labcal import --json`."""
    entries = []
    for number, each in enumerate(records):
        file = out.with_name(f"{out.stem}-{number}.npz")
        np.savez(file, **each["channels"])
        entries.append(
            each
            | {
                "file": file.name,
                "sample_rate_hz": each.get(
                    "sample_rate_hz", SAMPLES_PER_CYCLE * each["frequency_hz"]
                ),
                "channels": {name: name for name in each["channels"]},
            }
        )
    manifest = {
        "method": method,
        "sensor": {"model": "M", "serial": "1"} | (sensor or {}),
        "settings": settings or {},
        "record": entries,
    }
    path = write_toml(out.with_suffix(".toml"), manifest | tables)
    return cli("import", path, "--out", out, "--json")


def sensitivity(point):
    return phasor(point["magnitude"], point["phase_deg"])


def rows(point, quantity):
    """The size of each row's contribution to a budget, by the row's name."""
    return {c["source"]: abs(c["contribution"]) for c in point["budget"][quantity]["components"]}
