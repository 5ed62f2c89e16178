"""Local gravity: whether it needs a certificate, and whether it fits the bench."""

from collections.abc import Sequence

from labcal.plugin import Flag, Need, Record, normal_gravity_m_s2
from labcal_sequences.rotation.settings import RotationRecipe

_KEY = "local_gravity_m_s2"
_USUAL_ANOMALY_M_S2 = 1.5e-3  # three times the rms; high mountains and volcanic islands exceed it


def gravity_need(recipe: RotationRecipe) -> Need:
    """A survey is listed. Normal gravity has its own large uncertainty, and no certificate."""
    settings, reduced = recipe.settings, recipe.bench.reduced_gravity
    is_stated = settings.local_gravity_m_s2 or not (settings.local_gravity_from or reduced)
    source = "" if is_stated else "local_gravity_from"
    return Need("local_gravity", "Local gravity", optional=True, source=source, expires=False)


def planned_gravity(recipe: RotationRecipe, borrowed: Sequence[Record]) -> tuple[float, float]:
    """The value that a run will use, with its standard uncertainty."""
    values = dict(recipe.settings)
    for record in borrowed:
        values |= record.about.get("settings", {})
    gravity_m_s2 = values[_KEY] or recipe.bench.gravity_m_s2
    assert gravity_m_s2
    return gravity_m_s2, values["local_gravity_u_m_s2"]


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
