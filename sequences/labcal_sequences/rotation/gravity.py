"""The stated local gravity, against the laboratory's position."""

from labcal.plugin import Flag, normal_gravity_m_s2
from labcal_sequences.rotation.settings import RotationRecipe

_KEY = "local_gravity_m_s2"
_USUAL_ANOMALY_M_S2 = 1.5e-3  # three times the rms; high mountains and volcanic islands exceed it


def gravity_flags(recipe: RotationRecipe, gravity_m_s2: float) -> list[Flag]:
    bench = recipe.bench
    if bench.latitude_deg is None or bench.height_m is None or bench.adopts(_KEY):
        return []
    normal_m_s2 = normal_gravity_m_s2(bench.latitude_deg, bench.height_m)
    allowed_m_s2 = max(_USUAL_ANOMALY_M_S2, 2 * recipe.settings.local_gravity_u_m_s2)
    if abs(gravity_m_s2 - normal_m_s2) <= allowed_m_s2:
        return []
    text = (
        f"local gravity is given as {gravity_m_s2:.6f} m/s^2, but the laboratory's latitude and "
        f"height give {normal_m_s2:.4f} m/s^2. Correct one of them. If it was measured there, add "
        f"'{_KEY}' to adopted in the bench file"
    )
    return [Flag("gravity", text)]
