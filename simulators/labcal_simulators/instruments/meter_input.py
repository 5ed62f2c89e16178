"""The 3458A's analogue side: what it reads, given when it is triggered."""

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.sampling import integrate
from labcal_simulators.physics.world import Array, World

FULL_SCALES_V = {0.1: 0.12, 1.0: 1.2, 10.0: 12.0, 100.0: 120.0, 1000.0: 1050.0}


class MeterTruth(Settings):
    address: str = setting("Where it is.")
    input: str = setting("The signal on its input.")
    extended_memory: bool = setting("Whether it has option 001.", True)
    calstr: str = setting("The text that the laboratory has stored in it.", "")
    gain_error_rel: float = setting("Reading over true value, minus one.", 0, unit="1")
    skew_s: float = setting("How late it samples after a trigger.", 0, unit="s")
    noise_v: float = setting("White noise of each sample, rms.", 0, ge=0, unit="V")
    pole_rel: float = setting(
        "Its input's corner frequency over the typical one.", 1, gt=0, unit="1"
    )
    warming_c_per_h: float = setting("Drift of its internal temperature.", 0, unit="K/h")
    bus_bytes_s: float = setting(
        "The bytes a second that its bus carries.", 100e3, gt=0, unit="1/s"
    )
    ready_just_after_arming: bool = setting("Whether the first poll still shows ready.", False)


def read_volts(
    truth: MeterTruth,
    world: World,
    rng: np.random.Generator,
    triggers_s: Array,
    aperture_s: float,
    range_v: float,
) -> Array:
    """Infinite where the input is overloaded."""
    signal = world.signal(truth.input)
    pole_hz = truth.pole_rel * (120e3 if range_v <= 10 else 36e3)
    if aperture_s > 0.016:
        signal = signal._replace(highest_hz=max(signal.highest_hz, world.room.mains_hz))
    volts = integrate(signal, triggers_s + truth.skew_s, aperture_s, pole_hz)
    if noise_v := np.hypot(signal.noise_v, truth.noise_v) * min(1, np.sqrt(1e-4 / aperture_s)):
        volts = volts + noise_v * rng.standard_normal(len(volts))
    bits = (
        16 if aperture_s < 10e-6 else 18 if aperture_s < 100e-6 else 21 if aperture_s < 0.01 else 28
    )
    step_v = 2.4 * range_v / 2**bits
    readings: Array = np.round(volts * (1 + truth.gain_error_rel) / step_v) * step_v
    readings[np.abs(readings) > FULL_SCALES_V[range_v]] *= np.inf
    return readings
