"""What to calibrate, and how."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Generic, Literal, TypeVar

import pydantic
from pydantic import AfterValidator, Field

from labcal.errors import SettingError
from labcal.model.bench_facts import BenchFacts
from labcal.model.certified import InstrumentCertificate
from labcal.model.equipment import BenchEquipment, in_use
from labcal.model.paperwork import Conformity, Particulars
from labcal.settings import FilePath, Name, Settings, bench_setting, setting
from labcal.uncertainty.budget import LabRow, Quantity, refuse_overlap, rows_at
from labcal.uncertainty.inputs import Inputs
from labcal.uncertainty.shared_inputs import SharedInputs

Motion = Literal["acceleration", "velocity", "displacement"]
T = TypeVar("T")


def distinct(values: list[T]) -> list[T]:
    if twice := [value for index, value in enumerate(values) if value in values[:index]]:
        raise ValueError(f"{twice[0]} is listed twice. Remove one.")
    return values


class Sensor(Settings):
    model: str = setting("The sensor's type, as its maker names it.", min_length=1)
    serial: str = setting("Its serial number.", min_length=1)
    manufacturer: str = setting("Its maker.", "")
    measures: Motion = setting("The motion to which its sensitivity refers.", "acceleration")
    channels: Annotated[list[Name], AfterValidator(distinct)] = setting(
        "Its outputs, named as the bench file's digitisers are.", ["sensor"], min_length=1
    )
    nominal_sensitivity: float | None = setting(
        "In the result's SI unit. It lets a wrong gain or scale be noticed.", None, gt=0
    )
    nominal_tolerance_rel: float = setting(
        "A result that is further than this from the nominal sensitivity is flagged.",
        0.25,
        gt=0,
        unit="1",
    )
    reference_hz: float | None = setting(
        "Its reference frequency; a customary one if left out.", None, ge=0, unit="Hz"
    )
    inverting: bool = setting("Whether its output falls for positive motion.", False)
    resonance_hz: float | None = setting("Its natural frequency.", None, gt=0, unit="Hz")
    damping_ratio: float = setting("Its damping, as a part of critical.", 0.7, gt=0)
    achiral: bool = setting("Declares that it responds alike to turning in both directions.", False)


class MethodSettings(Settings):
    """What every method's settings hold."""

    has_a_sensitivity: ClassVar[bool] = True
    # Keys that the register does not carry over into a recipe for a later run, or another sensor.
    of_one_run: ClassVar[tuple[str, ...]] = ()
    of_one_sensor: ClassVar[tuple[str, ...]] = ()

    coverage_factor: float | None = setting(
        "k. If left out it is 2, or more where few degrees of freedom need that for 95 %.",
        None,
        ge=1,
    )
    last_calibration: FilePath | None = setting(
        "The sensor's last calibration, to compare with: a run, a result, a DCC or a table.", None
    )
    allowed_change_rel: float = setting(
        "A change since then is flagged if it exceeds this and the uncertainties. For the phase, "
        "it counts as radians.",
        0.01,
        ge=0,
        unit="1",
    )
    allowed_jump_rel: float = setting(
        "A point that leaves a smooth curve by more than this is flagged.", 0.05, gt=0, unit="1"
    )
    omit_hz: list[float] = setting("Points that are left out of the result.", [], unit="Hz")
    retries: int = bench_setting("How often a record is repeated after a fault.", 3, ge=0, le=20)
    temperature_limits_c: tuple[float, float] | None = setting(
        "The lowest and highest allowed.", None, unit="°C"
    )
    humidity_limit_percent: float | None = setting(
        "The highest allowed.", None, gt=0, le=100, unit="%"
    )
    longest_hold_s: float = bench_setting(
        "How long to wait for the climate to return.", 14400, ge=0, unit="s"
    )
    type_a_target_rel: float | None = bench_setting(
        "A set of repeats ends once the standard error of its magnitude is below this.",
        None,
        gt=0,
        unit="1",
        label="Type A target",
    )
    type_a_target_deg: float | None = bench_setting(
        "The same for phase. If both are given, both must hold.",
        None,
        gt=0,
        unit="deg",
        label="Type A target",
    )
    least_records: int = bench_setting("The fewest repeats on which a target is judged.", 3, ge=3)

    def climate_limits(self) -> tuple[tuple[float, float] | None, float | None]:
        return self.temperature_limits_c, self.humidity_limit_percent

    def climate_problem(self, ambient: Mapping[str, float]) -> str | None:
        limits_c, most_percent = self.climate_limits()
        celsius, percent = ambient.get("temperature_c"), ambient.get("humidity_percent")
        if limits_c and celsius is not None and not min(limits_c) <= celsius <= max(limits_c):
            return (
                f"the temperature of {celsius:.1f} °C is outside {min(limits_c):g} °C to "
                f"{max(limits_c):g} °C"
            )
        if most_percent and percent is not None and percent > most_percent:
            return f"the humidity of {percent:.0f} % exceeds {most_percent:g} %"
        return None


M = TypeVar("M", bound=MethodSettings)


class Recipe(Settings, Generic[M]):
    method: str = setting("The calibration method.")
    sensor: Sensor = setting("The item under calibration, with its model and serial.")
    settings: M = Field({}, validate_default=True, description="The method's settings.")
    budget: list[LabRow] = setting("The laboratory's own budget rows.", [])
    certificate: Particulars = setting("What its certificate states.", Particulars())
    conformity: Conformity | None = setting("Tolerances, and how they are judged.", None)
    bench: BenchFacts = setting(
        "What holds for the bench. A run takes it from its bench file. A manifest may name a "
        "bench file here, or give the keys.",
        BenchFacts(),
    )

    @pydantic.model_validator(mode="after")
    def _bands_do_not_overlap(self) -> "Recipe[M]":
        refuse_overlap(self.budget)
        return self

    @pydantic.model_validator(mode="after")
    def _tolerances_have_a_basis(self) -> "Recipe[M]":
        wanted = (
            self.conformity
            and self.conformity.against == "nominal"
            and self.settings.has_a_sensitivity
        )
        if (
            wanted
            and self.conformity
            and not self.sensor.nominal_sensitivity
            and any(t.magnitude_rel for t in self.conformity.tolerance)
        ):
            raise SettingError(
                "sensor.nominal_sensitivity", "missing, and the tolerances count from it. Add it."
            )
        return self

    def laboratory_rows(self, frequency_hz: float | None = None) -> list[LabRow]:
        """Those that hold at a frequency, or else at any.

        Of one source, the recipe's row comes first, then the bench's for this method, and then
        the bench's for all methods.
        """
        of_bench = [[r for r in self.bench.budget if r.method == m] for m in (self.method, "")]
        found: list[LabRow] = []
        ranked: list[Sequence[LabRow]] = [self.budget, *of_bench]
        for rows in ranked:
            held = rows if frequency_hz is None else rows_at(rows, frequency_hz)
            kinds = {row.kind for row in found}
            found += [row for row in held if row.kind not in kinds]
        return found

    def equipment_in_use(self, role: str) -> list[BenchEquipment]:
        """The entries of this role, for equipment that has no driver."""
        return in_use(role, self.certificate.equipment, self.bench.equipment)

    def certificate_of(self, role: str) -> InstrumentCertificate | None:
        """The certified values of the one instrument or entry that plays this role."""
        instrument = self.bench.instruments.get(role)
        items = [instrument] if instrument else self.equipment_in_use(role)
        return items[0].certified if len(items) == 1 else None

    def inputs(self, quantity: Quantity, frequency_hz: float) -> Inputs:
        """Where a method declares the inputs of one point's budget."""
        rows = [row for row in self.laboratory_rows(frequency_hz) if row.quantity == quantity]
        return Inputs(rows, relative=quantity == "magnitude")

    def shared_inputs(self) -> SharedInputs:
        """Where a method declares the inputs of its values' budgets."""
        return SharedInputs(self.laboratory_rows())
