"""Questions to the register."""

import calendar
import math
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypedDict

from labcal.errors import InputError, choices
from labcal.model.provenance import Provenance
from labcal.model.result import Result
from labcal.register.index import Index, Row
from labcal.store.provenance import fingerprint
from labcal.store.results import read_result
from labcal.store.revisions import revision_path

Status = Literal["valid", "superseded", "withdrawn"]


class ListedCertificate(TypedDict):
    number: str
    serial: str
    status: Status
    model: str
    method: str
    customer: str
    issued: str  # the local date
    approved_by: str
    simulated: bool
    revision: int
    supersedes: str
    superseded_by: str
    reason: str  # for its withdrawal, or else for the amendment that it is
    folder: str


class ListedRun(TypedDict):
    run: str
    time_utc: str
    day: str  # the local date
    method: str
    bench: str
    simulated: bool
    finished: bool
    revision: int
    result: str
    certificates: dict[str, Status]
    outdated: list[str]  # its valid certificates that rest on an earlier revision


class ListedSensor(TypedDict):
    model: str
    serial: str
    customer: str
    runs: int
    last: ListedRun | None  # its last calibration
    due: str | None  # a date


class Matches(TypedDict):
    sensors: list[ListedSensor]
    certificates: list[ListedCertificate]
    models: list[dict[str, Any]]
    customers: list[dict[str, Any]]


def _certificate(index: Index, row: Row) -> ListedCertificate:
    facts, withdrawals = row.facts, index.rows("withdrawal", key=row.key)
    later = index.rows("certificate", supersedes=row.key)
    return {
        "number": facts["number"],
        "serial": facts["serial"],
        "status": "withdrawn" if withdrawals else "superseded" if later else "valid",
        "model": facts["model"],
        "method": facts["method"],
        "customer": facts["customer"],
        "issued": facts["time"][:10],
        "approved_by": facts["approved_by"],
        "simulated": facts["simulated"],
        "revision": facts["revision"],
        "supersedes": facts["supersedes"],
        "superseded_by": later[-1].facts["number"] if later else "",
        "reason": (withdrawals[0].facts if withdrawals else facts)["reason"],
        "folder": str(index.workspace.path_of(row.name)),
    }


def certificates(index: Index, **equal: str) -> list[ListedCertificate]:
    return [_certificate(index, row) for row in index.rows("certificate", **equal)]


def certificate(index: Index, number: str) -> ListedCertificate:
    if not (found := certificates(index, key=number.strip().casefold())):
        near = choices(number, list(index.seen("certificate").values())[-20:])
        raise InputError(f"{index.workspace.root} has no certificate {number}. {near}")
    return found[0]


def _cited(index: Index, source: Provenance) -> list[ListedCertificate]:
    found = [own for number in source.numbers for own in certificates(index, key=number.casefold())]
    # Another laboratory's certificate may have the same number by chance, but a labcal run's not.
    return [own for own in found if source.fingerprint or not source.is_of_another(own["serial"])]


def _states(own: ListedCertificate, source: Provenance) -> bool:
    """Whether it has the values that were taken from the source, as far as that can be told."""
    if not source.fingerprint:
        return True
    stated = fingerprint(read_result(Path(own["folder"], "result.json")))
    return all(map(partial(math.isclose, rel_tol=1e-6), source.fingerprint, stated))


def taken_back(index: Index, source: Provenance, superseding: str = "") -> str:
    """Why the laboratory's own certificate does not vouch for this source, or nothing.

    `superseding` is the number of one that is about to be superseded.
    """
    cited = _cited(index, source)
    of_run = certificates(index, raw_sha256=source.raw_sha256) if source.raw_sha256 else []
    for own in (*cited, *of_run):
        if own["number"] == superseding and own["status"] == "valid":
            own["status"] = "superseded"
    for own in cited:
        if own["status"] != "valid":
            return own["status"]
        return "" if _states(own, source) else "different"
    # A run that was named by its file is judged by its certificates with these values.
    alike = [own for own in of_run if _states(own, source)]
    if any(own["status"] == "valid" for own in alike) or not of_run:
        return ""
    if alike:
        return alike[-1]["status"]
    # Its values are newer than its certificates, or older than all of them.
    return "different" if any(own["status"] == "valid" for own in of_run) else ""


def revised_since(index: Index, source: Provenance) -> Iterator[str]:
    """The numbers of the cited certificates whose run has been revised after their issue."""
    for own in _cited(index, source):
        (row,) = index.rows("certificate", key=own["number"].casefold())
        if index.last_revision_seen(row.raw_sha256) > own["revision"]:
            yield own["number"]


def building_on(index: Index, number: str) -> list[str]:
    """The valid certificates that rest on this one, directly or through others."""
    (cited,) = index.rows("certificate", key=number.casefold())
    names = {cited.key, cited.raw_sha256}
    rows = [row for row in index.rows("certificate") if names & set(row.facts["builds_on"])]
    return [own["number"] for row in rows if (own := _certificate(index, row))["status"] == "valid"]


def lost_revision(index: Index, run: Path, result: Result) -> str:
    """A sentence, if the run has been moved, copied or renamed without its revisions."""
    seen = index.last_revision_seen(result.raw_sha256)
    if seen <= (result.revision.number if result.revision else 0):
        return ""
    return (
        f"The register knows revision {seen} of this run, but it is not beside {run}. Put it there "
        f"as {revision_path(run, seen).name}, or name the run that has it"
    )


def lost_certificates(index: Index) -> list[str]:
    present = {row.key for row in index.rows("certificate")}
    return [
        f"Certificate {number} was issued, but its folder is missing or damaged. Restore it from "
        "a backup. Its number is not used again."
        for key, number in index.seen("certificate").items()
        if key not in present
    ]


def runs_of(index: Index, key: str) -> list[ListedRun]:
    """The earliest first. Of the copies of a run, the one with the latest revision."""
    rows = sorted(index.rows("run", key=key), key=lambda row: (row.time, row.facts["revision"]))
    return [_run(index, row) for row in {row.raw_sha256 or row.name: row for row in rows}.values()]


def _run(index: Index, row: Row) -> ListedRun:
    facts, issued = row.facts, certificates(index, raw_sha256=row.raw_sha256)
    time = datetime.fromisoformat(row.time)  # an import's date is as it was stated
    return {
        "run": str(index.workspace.path_of(row.name)),
        "time_utc": row.time,
        "day": str((time if facts["imported"] else time.astimezone(index.zone)).date()),
        "method": facts["method"],
        "bench": facts["bench"],
        "simulated": facts["simulated"],
        "finished": facts["finished"],
        "revision": facts["revision"],
        "result": facts["result"],
        "certificates": {each["number"]: each["status"] for each in issued},
        "outdated": [
            each["number"]
            for each in issued
            if each["status"] == "valid" and each["revision"] < facts["revision"]
        ],
    }


def calibrations(runs: list[ListedRun]) -> list[ListedRun]:
    """Those that give a result, and whose certificate has not been taken back."""
    return [
        run
        for run in runs
        if run["result"] and (not run["certificates"] or "valid" in run["certificates"].values())
    ]


def _months_after(local_date: str, months: int) -> date:
    day = date.fromisoformat(local_date)
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def _customer_of(index: Index, run: Row) -> str:
    """An amendment may have corrected it."""
    issued = certificates(index, raw_sha256=run.raw_sha256)
    valid = [each["customer"] for each in issued if each["status"] == "valid"]
    return valid[-1] if valid else str(run.facts["customer"])


def sensor(index: Index, key: str, usual_months: int) -> ListedSensor:
    runs, rows = runs_of(index, key), index.rows("run", key=key)
    card = next((row.facts for row in index.rows("sensor", key=key)), {})
    named = card or rows[-1].facts
    customers = [_customer_of(index, row) for row in rows] + [card.get("customer")]
    done = calibrations(runs)
    # A simulated run stands in only for a sensor that has never been on a real bench.
    done = [run for run in done if not run["simulated"] or all(r["simulated"] for r in runs)]
    months = card.get("interval_months") or usual_months
    return {
        "model": named["model"],
        "serial": named["serial"],
        "customer": next(filter(None, reversed(customers)), ""),
        "runs": len(runs),
        "last": done[-1] if done else None,
        "due": str(_months_after(done[-1]["day"], months)) if done else None,
    }


def sensors(index: Index, text: str = "", most: int | None = None) -> list[ListedSensor]:
    months = index.workspace.settings().interval_months
    return [sensor(index, key, months) for key in index.search("sensor", text, most)]


def sensor_keys(index: Index, serial: str) -> list[str]:
    """One for each model that has a sensor with this serial number."""
    start = f"{serial.casefold()}\n"
    return sorted({row.key for kind in ("run", "sensor") for row in index.rows_from(kind, start)})


def search(index: Index, text: str, most: int | None) -> Matches:
    def facts(kind: str) -> list[dict[str, Any]]:
        rows = [row for key in index.search(kind, text, most) for row in index.rows(kind, key=key)]
        return [{key: v for key, v in row.facts.items() if key != "words"} for row in rows]

    numbers = index.search("certificate", text, most)
    return {
        "sensors": sensors(index, text, most),
        "certificates": [each for key in numbers for each in certificates(index, key=key)],
        "models": facts("model"),
        "customers": facts("customer"),
    }
