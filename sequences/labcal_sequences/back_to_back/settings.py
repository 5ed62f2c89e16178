"""The settings of the back-to-back method. Uncertainties are standard ones."""

from labcal.plugin import FilePath, Recipe, setting
from labcal_sequences.shaker.settings import ShakerSettings


class BackToBackSettings(ShakerSettings):
    reference_calibration: FilePath | None = setting(
        "The reference's calibration: a run, a result or a table. It is needed unless the "
        "reference is imported as an acceleration.",
        None,
    )
    reference_serial: str = setting("The reference's serial, checked against its calibration.", "")
    reference_gain: float | None = setting(
        "Of its conditioner, in V/V or V/C, if its calibration does not include that.", None, gt=0
    )
    reference_gain_u_rel: float = setting("Its uncertainty.", 5e-4, ge=0, unit="1")
    recorder_scale_u_rel: float = setting(
        "If the reference is imported as an acceleration: the uncertainty of the recorder's scale.",
        0.01,
        ge=0,
        unit="1",
    )
    recorder_phase_u_deg: float = setting("The same for its phase.", 0.5, ge=0, unit="deg")
    reference_reversed: bool = setting("Whether it faces the other way from the sensor.", False)


BackToBackRecipe = Recipe[BackToBackSettings]
