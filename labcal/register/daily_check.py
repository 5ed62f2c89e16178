"""A bench's daily check: a known sensor, measured at a few points."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypedDict

from labcal.catalogue.loading import load_bench, load_recipe
from labcal.errors import InputError, LabcalError
from labcal.model.header import Header
from labcal.readers.text import read_toml
from labcal.register import control_chart
from labcal.register.control_chart import Judged
from labcal.register.recipes import write_recipe
from labcal.register.workspace import Workspace, file_name, find_workspace, write_toml
from labcal.settings import Settings, setting, validate
from labcal.store.results import read_result

_SETTINGS, _RECIPE = "check.toml", "recipe.toml"


class DailyCheck(Settings):
    bench: str = setting("The bench's name.")
    bench_file: str = setting("Its file, by which it is known if its name changes.", "")
    simulated: bool = setting("Whether that bench is simulated.")
    every_days: float = setting(
        "A check that is older than this is overdue.", 1, gt=0, le=3660, unit="d"
    )
    limit_rel: float | None = setting(
        "The allowed change of a magnitude. From the checks themselves, if left out.",
        None,
        gt=0,
        unit="1",
    )
    limit_deg: float | None = setting("The same for a phase.", None, gt=0, unit="deg")
    series: int = setting("The number of the chart that is being kept.", 1, ge=1)


class Chart(TypedDict):
    bench: str
    simulated: bool
    checks: list[Judged]
    warnings: list[str]  # what a run would be told now


def _folder(workspace: Workspace, bench: str, simulated: bool, file: Path) -> Path:
    """That of the bench's name, or else of its file."""
    checks = workspace.root / "checks"
    named = checks / file_name(bench.casefold(), *(["simulated"] if simulated else []))
    for other in () if named.exists() else sorted(checks.glob(f"*/{_SETTINGS}")):
        check = _read(other.parent)
        if (check.bench_file, check.simulated) == (workspace.name_of(file), simulated):
            return other.parent
    return named


def folder_of(workspace: Workspace, bench: Path) -> Path:
    settings = load_bench(bench).settings
    folder = _folder(workspace, settings.name, settings.simulation is not None, bench)
    if not (folder / _SETTINGS).is_file():
        raise InputError(
            f"The bench '{settings.name}' has no daily check in {workspace.root}. Set one up with "
            "`labcal daily-check set`."
        )
    return folder


def _read(folder: Path) -> DailyCheck:
    return validate(DailyCheck, read_toml(folder / _SETTINGS)[0], folder / _SETTINGS)


def set_up(workspace: Workspace, recipe: Path, bench: Path, **given: float | None) -> Path:
    """Starts a new chart. The runs of an earlier one are kept."""
    settings, job = load_bench(bench).settings, load_recipe(recipe)
    simulated = settings.simulation is not None
    folder = _folder(workspace.make(), settings.name, simulated, bench)
    series = max(
        (int(each.name) for each in folder.glob("[0-9]*") if each.name.isdecimal()), default=0
    )
    content = {"bench": settings.name, "simulated": simulated, "series": series + 1}
    content["bench_file"] = workspace.name_of(bench)
    content |= {key: value for key, value in given.items() if value is not None}
    check = validate(DailyCheck, content, "The daily check")
    write_recipe(
        folder / str(check.series) / _RECIPE,
        job.recipe.model_dump(exclude_unset=True, exclude_none=True),
    )
    write_toml(folder / _SETTINGS, check.model_dump(exclude_none=True))
    return folder


def next_run(folder: Path) -> tuple[Path, Path]:
    """The recipe, and a name for the run."""
    series = folder / str(_read(folder).series)
    return series / _RECIPE, series / f"{_name_at(datetime.now(UTC))}.h5"


def _name_at(time_utc: datetime) -> str:
    return f"{time_utc:%Y%m%d-%H%M%S-%f}"


def _runs(folder: Path, check: DailyCheck) -> list[Path]:
    """The finished ones, whose names are in the order of time."""
    return sorted((folder / str(check.series)).glob("*.h5"), key=lambda run: run.stem)


def _judge(check: DailyCheck, runs: list[Path]) -> list[Judged]:
    limits = {"%": 100 * (check.limit_rel or 0), "deg": check.limit_deg or 0}
    return control_chart.judge(list(map(read_result, runs)), limits)


def _judge_one(check: DailyCheck, runs: list[Path], place: int) -> Judged:
    return _judge(check, [*runs[: min(place, control_chart.SOURCE_OF_BASELINE)], runs[place]])[-1]


def _day(time_utc: str) -> str:
    return f"{datetime.fromisoformat(time_utc).astimezone():%Y-%m-%d %H:%M}"


def _state(check: DailyCheck, last: Judged | None) -> Iterator[str]:
    name, remedy = f"The daily check of '{check.bench}'", "`labcal daily-check run`"
    if last is None:
        yield f"{name} has not been made yet. Make it with {remedy}."
        return
    if not last["in_control"]:
        yield (
            f"{name} was out of control on {_day(last['time_utc'])}: "
            f"{'; '.join(last['problems'][:3])}. Find the cause, and repeat it with {remedy}."
        )
    age = datetime.now(UTC) - datetime.fromisoformat(last["time_utc"])
    if age > timedelta(days=check.every_days):
        day = _day(last["time_utc"])
        yield f"{name} is overdue: the last one was on {day}. Make it with {remedy}."


def chart(folder: Path) -> Chart:
    check = _read(folder)
    checks = _judge(check, _runs(folder, check))
    warnings = list(_state(check, checks[-1] if checks else None))
    return {
        "bench": check.bench,
        "simulated": check.simulated,
        "checks": checks,
        "warnings": warnings,
    }


def warnings_before(bench: str, simulated: bool, bench_file: Path, run: Path | None) -> list[str]:
    """For a run that is about to begin. Nothing here keeps it from beginning."""
    try:
        workspace = find_workspace(None, *filter(None, [run, bench_file]))
        folder = _folder(workspace, bench, simulated, bench_file)
        if not (folder / _SETTINGS).is_file() or (run and run.resolve().is_relative_to(folder)):
            return []
        runs = _runs(folder, check := _read(folder))
        return list(_state(check, _judge_one(check, runs, len(runs) - 1) if runs else None))
    except (LabcalError, OSError) as error:
        return [f"The daily check of '{bench}' could not be judged: {error}"]


def warnings_afterwards(workspace: Workspace, path: Path, header: Header) -> Iterator[str]:
    """Of the first check after a run, which shows a fault that began before or during it."""
    if not (bench := header.get("apparatus", {}).get("Bench")):
        return
    try:
        folder = _folder(workspace, bench, header["simulated"], path.parent / header["bench_file"])
        if not (folder / _SETTINGS).is_file():
            return
        runs = _runs(folder, check := _read(folder))
        began = _name_at(datetime.fromisoformat(header["started_utc"]))
        place = next((at for at, run in enumerate(runs) if run.stem > began), None)
        if place is not None and not (found := _judge_one(check, runs, place))["in_control"]:
            yield (
                f"The first daily check after this run, on {_day(found['time_utc'])}, was out of "
                f"control: {'; '.join(found['problems'][:3])}. The fault may have begun earlier."
            )
    except LabcalError as error:
        yield f"The daily check of '{bench}' could not be judged: {error}"
