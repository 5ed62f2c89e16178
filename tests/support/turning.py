"""Rotation records from closed forms, with a manifest."""

import numpy as np

from support.lab import write_toml

GRAVITY = 9.80101


def turns(hz, sense, sensitivity=0.1, start_deg=5.0, per_turn=1000.1, count=10001, width_deg=25):
    angle = start_deg + sense * 360 * np.arange(count) / per_turn
    phase = sense * np.radians(angle + 0.4)
    return {
        "accel": (sensitivity * GRAVITY * np.exp(1j * phase)).real,
        "trigger": 5.0 * ((angle - 37.2) % 360 < width_deg),
        "fs": hz * per_turn,
        "hz": hz,
        "sense": sense,
    }


def manifest(folder, records, sensor=None, budget=(), more=None, **settings):
    listed = []
    for number, record in enumerate(records):
        np.savez(folder / f"r{number}.npz", **record)
        listed.append(
            {
                "file": f"r{number}.npz",
                "frequency_hz": record["hz"],
                "direction": "+" if record["sense"] > 0 else "-",
                "channels": {"sensor": "accel", "event": "trigger"},
            }
        )
    stated = {"local_gravity_m_s2": GRAVITY, "event_angle_deg": 37.2, "axis_angle_deg": 0.4}
    content = {
        "method": "rotation",
        "sensor": {"model": "M", "serial": "007"} | (sensor or {}),
        "settings": {k: v for k, v in (stated | settings).items() if v is not None},
        "budget": list(budget),
        "record": listed,
    }
    return write_toml(folder / "manifest.toml", content | (more or {}))
