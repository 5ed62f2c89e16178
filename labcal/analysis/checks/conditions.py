"""The conditions that a recipe states, where no sensor has recorded them."""

from typing import Any

from labcal.model.flags import Flag
from labcal.model.recipe import MethodSettings, Recipe
from labcal.model.result import Result

_USUAL = MethodSettings.model_validate(
    {"temperature_limits_c": (18, 28), "humidity_limit_percent": 75}
)


def check_stated_conditions(result: Result, recipe: Recipe[Any]) -> None:
    stated, settings = recipe.certificate, recipe.settings
    unrecorded = [
        ("", {key: value})
        for key in ("temperature_c", "humidity_percent")
        if (value := getattr(stated, key)) is not None and key not in result.climate
    ]
    if stated.sensor_temperature_c is not None:
        unrecorded.append((" of the sensor", {"temperature_c": stated.sensor_temperature_c}))
    for whose, reading in unrecorded:
        if problem := settings.climate_problem(reading):
            text = f"as stated{whose}, {problem}. Correct the statement, or measure again"
            for item in result.items:
                item.flags.append(Flag("climate", text))
    recorded = [{key: end} for key, ends in result.climate.items() for end in ends]
    limits_c, most_percent = settings.climate_limits()
    unlimited = {"temperature_c": not limits_c, "humidity_percent": not most_percent}
    unusual = {
        key: problem
        for reading in [*recorded, *(reading for _, reading in unrecorded)]
        for key in reading
        if unlimited.get(key) and (problem := _USUAL.climate_problem(reading))
    }
    for problem in unusual.values():
        result.warnings.append(
            f"The conditions are not those of a laboratory: {problem}. Check that the budget "
            "holds for them, and state temperature_limits_c and humidity_limit_percent."
        )
