"""What a recipe will take on a bench, worked out before anything moves."""

from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import UTC, datetime
from typing import TypedDict, cast

from labcal.analysis.ownership import example_warnings
from labcal.analysis.traceability import Occasion, survey
from labcal.analysis.waivers import warnings_before
from labcal.bench.bench import Bench
from labcal.catalogue.loading import Job, in_file
from labcal.errors import SettingError
from labcal.model import limits
from labcal.model.equipment import Usage
from labcal.model.procedure import Procedure, Step
from labcal.model.provenance import Provenance
from labcal.model.record import Record
from labcal.register import daily_check
from labcal.reports.example_paperwork import example_equipment
from labcal.store import last_calibration

_BYTES_PER_RECORD = 4096  # beyond its samples


class PlannedPoint(TypedDict):
    """It also holds the `facts` of the point's first step."""

    frequency_hz: float
    records: int
    duration_s: float


class Plan(TypedDict):
    """What `labcal check` shows. The fields are the keys of its --json."""

    method: str
    simulated: bool
    points: list[PlannedPoint]
    records: int
    duration_s: float
    disk_bytes: int
    needs_operator: bool
    remarks: list[str]
    warnings: list[str]


def plan(job: Job, bench: Bench, borrowed: list[Record]) -> Procedure:
    with in_file(job.label):
        if job.method.procedure is None:
            raise SettingError(
                "method", f"{job.recipe.method} only analyses waveforms. Use `labcal import`."
            )
        on_bench = job.on(bench.file)
        bench.remarks.clear()  # those of a plan from before the instruments were asked
        with limits.counting_steps():
            own = [record for record in borrowed if record.kind != last_calibration.KIND]
            procedure = job.method.procedure(on_bench.recipe, bench, own)
            _check_size(procedure.steps)
        procedure.warnings = [*_equipment_warnings(on_bench, bench, own), *procedure.warnings]
        return procedure


def _check_size(steps: Iterable[Step]) -> None:
    points = set()
    for number, step in enumerate(steps, 1):
        if number > limits.MOST_RECORDS:
            raise limits.too_many_records()
        limits.check_key(step.key, "settings")
        points.add(step.frequency_hz)
    limits.check_items("settings", len(points - {None}), "points")


def _equipment_warnings(job: Job, bench: Bench, borrowed: Iterable[Record]) -> list[str]:
    """What would make the certificate of a run that starts today a draft."""
    recipe, today = job.recipe, datetime.now(UTC).astimezone().date()
    sources = [Provenance(**r.about["provenance"]) for r in borrowed if r.about.get("provenance")]
    if (gravity := recipe.bench.reduced_gravity) and gravity.measured:
        sources.append(gravity.provenance)
    occasion = Occasion(
        {key: each.entry.model_dump(mode="json") for key, each in bench.used.items()},
        sources,
        (today, today),
        Usage(),
        simulated=bench.file.settings.simulation is not None,
    )
    found = survey(recipe, job.method, occasion)
    warnings = warnings_before(found, recipe.certificate.waivers)
    if not occasion.simulated and (names := example_equipment(found.listed)):
        warnings.append(f"These have the example's entries: {'; '.join(names)}. Give your own.")
    return warnings


def disk_bytes(procedure: Procedure, done: Container[str] = ()) -> int:
    return sum(
        step.size_bytes + _BYTES_PER_RECORD for step in procedure.steps if step.key not in done
    )


def _point(frequency_hz: float, steps: list[Step]) -> PlannedPoint:
    duration_s = sum(step.duration_s for step in steps)
    point = PlannedPoint(frequency_hz=frequency_hz, records=len(steps), duration_s=duration_s)
    return cast(PlannedPoint, {**point, **steps[0].facts})


def summary(job: Job, procedure: Procedure, bench: Bench) -> Plan:
    steps = defaultdict(list)
    for step in procedure.steps:
        steps[step.frequency_hz].append(step)
    simulated = bench.file.settings.simulation is not None
    examples = [] if simulated else example_warnings(job.on(bench.file))
    checks = daily_check.warnings_before(bench.file.settings.name, simulated, bench.file.path, None)
    return {
        "method": job.recipe.method,
        "simulated": simulated,
        "points": [
            _point(frequency_hz, each)
            for frequency_hz, each in steps.items()
            if frequency_hz is not None
        ],
        "records": len(procedure.steps),
        "duration_s": sum(step.duration_s for step in procedure.steps),
        "disk_bytes": disk_bytes(procedure),
        "needs_operator": any(step.needs_operator for step in procedure.steps),
        "remarks": [*procedure.remarks, *bench.remarks],
        "warnings": [*checks, *procedure.warnings, *examples],
    }
