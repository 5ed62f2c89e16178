"""The standard's two examples."""

from typing import NamedTuple


class Preset(NamedTuple):
    temperature_c: tuple[float, float]
    humidity_percent: float
    vibration_m_s: float
    # Half-widths of rectangular distributions.
    voltage_rel: float
    ambient_rel: float  # where no record with the drive off measures it
    residual_rel: float
    stability_rel: float = 0


# By example, and by whether it is in situ. The laboratory's half-widths are those of the standard's
# table B.1. Those in situ are labcal's: they give the standard's U(S2), and its attainable U(Sv2).
PRESETS = {
    (1, False): Preset((20, 26), 75, 3e-6, 0.002, 0.003, 0.003),
    (1, True): Preset((13, 33), 75, 3e-6, 0.002, 0.003, 0.01, 0.02),
    (2, False): Preset((18, 28), 75, 6e-6, 0.004, 0.006, 0.008),
    (2, True): Preset((-40, 60), 90, 25e-6, 0.004, 0.025, 0.02, 0.04),
}
