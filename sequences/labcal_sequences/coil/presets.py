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


# By example, and by whether it is in situ. The conditions, the voltages and the first line are the
# standard's. The other half-widths are labcal's, within the uncertainties that it calls attainable.
PRESETS = {
    (1, False): Preset((20, 26), 75, 3e-6, 0.002, 0.003, 0.003),
    (1, True): Preset((13, 33), 75, 3e-6, 0.002, 0.003, 0.006, 0.02),
    (2, False): Preset((18, 28), 75, 6e-6, 0.004, 0.006, 0.006),
    (2, True): Preset((-40, 60), 90, 25e-6, 0.004, 0.012, 0.012, 0.04),
}
