"""A result's numbers as they are shown."""

from labcal.model.result import Result


def shown_unit(result: Result) -> tuple[float, str]:
    """The customary unit, and how many SI units it holds."""
    if result.unit.startswith("C/"):
        return 1e-12, f"p{result.unit}"
    largest = max((point.magnitude or 0 for point in result.points), default=0)
    if result.unit == "V/(m/s^2)" and largest < 10:
        return 1e-3, f"m{result.unit}"
    return 1.0, result.unit


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def title(result: Result) -> str:
    marks = ["SIMULATED"] * result.simulated + ["INCOMPLETE"] * (not result.complete)
    name = f"{result.sensor['model']}, serial {result.sensor['serial']}: {result.method}"
    return " - ".join([name, *marks])
