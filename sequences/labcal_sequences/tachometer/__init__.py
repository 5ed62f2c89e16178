"""Calibration of a tachometer on a rotating disc, against a counter."""

from importlib.resources import files

from labcal.plugin import Column, Method, Need
from labcal_sequences.certified import DRIVE
from labcal_sequences.tachometer.acquire import TachometerProcedure
from labcal_sequences.tachometer.analyse import analyse, check_import
from labcal_sequences.tachometer.settings import TachometerSettings

METHOD = Method(
    title="Tachometer on a rotating disc",
    settings=TachometerSettings,
    analyse=analyse,
    check_import=check_import,
    procedure=lambda recipe, bench, _: TachometerProcedure(recipe, bench),
    example=files(__name__) / "example",
    plan_columns=(Column("speed_rpm", "Speed", "r/min"),),
    # The counter measures the speed, whatever drives the disc.
    equipment=lambda recipe, usage: [
        Need("counter", "Counter"),
        DRIVE,
        Need("rate_table", "Rate table", calibrated=False, optional=True),
    ],
    describe=lambda recipe: {"Distance from the disc": f"{recipe.settings.distance_m:g} m"},
)
