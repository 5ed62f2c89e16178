"""Checking a recipe with the instruments connected, and keeping what was said for a test."""

import json
import os
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from labcal import __version__
from labcal.access import locks
from labcal.access.connection import Connection
from labcal.access.interrupts import signals_stop
from labcal.bench.bench import Bench
from labcal.bench.clock import Clock, Control
from labcal.bench.exchange import Exchange, Player
from labcal.bench.file import BenchFile
from labcal.bench.instrument import Instrument
from labcal.catalogue import plugins
from labcal.catalogue.loading import Job, in_file
from labcal.errors import InputError, InstrumentError, LabcalError, StoppedError, choices
from labcal.measuring import planning
from labcal.model.procedure import Procedure
from labcal.settings import validate

_FORMAT = "labcal exchange 1"
_DEPTH_OF_STEPS = 4


class _NoSteps(Procedure):
    steps = ()

    def bench_was_stopped(self) -> None:
        pass


@dataclass
class Findings:
    plan: planning.Plan
    exchange: Path
    identities: dict[str, str | None] = field(default_factory=dict)  # None where it failed
    problems: list[LabcalError] = field(default_factory=list)
    set_ups: dict[str, list[str]] = field(default_factory=dict)  # as each instrument tells its own

    def add_problem(self, problem: LabcalError) -> None:
        """Once, although a missing library is met at every instrument."""
        if str(problem) not in map(str, self.problems):
            self.problems.append(problem)

    @property
    def exit_status(self) -> int:
        return max((problem.exit_status for problem in self.problems), default=0)

    def summary(self) -> dict[str, Any]:
        return {
            **self.plan,
            "instruments": self.identities,
            "set_ups": self.set_ups,
            "problems": [str(problem) for problem in self.problems],
            "exchange": str(self.exchange),
        }


def check_connected(job: Job, file: BenchFile, out: Path | None) -> Findings:
    """Connects to every instrument that the recipe needs, whichever of them fail."""
    control = Control()
    with locks.locked(locks.bench_names(file), "a check"), Connection(file, control) as connection:
        bench = connection.bench
        plan, refusal = _plan(job, bench)
        # A refused recipe has not named all that it needs.
        instruments = dict(file.instruments if refusal else bench.used)
        # The file first: connecting empties error queues, and what they held is told only once.
        with signals_stop(control), _new_file(file, out) as stream:
            found, talks = Findings(plan, Path(stream.name)), {}
            began_utc = bench.clock.stamp()
            for key, instrument in instruments.items():
                talks[key] = _talk(connection, instrument, found)
                if control.stopped:
                    found.problems.append(StoppedError("Stopped on request."))
                    break
            saved = {
                "format": _FORMAT,
                "software": f"labcal {__version__}",
                "time_utc": began_utc,
                "simulated": plan["simulated"],
                "instruments": talks,
            }
            stream.write(_a_step_a_line(saved) + "\n")
        if not control.stopped:
            # Again, with the memory and the limits that the instruments have stated.
            plan, later_refusal = _plan(job, bench)
            found.plan = found.plan if later_refusal else plan
            for problem in filter(None, [refusal, later_refusal]):
                found.add_problem(problem)
    found.plan["warnings"] += [note for talk in talks.values() for note in talk["notes"]]
    return found


def _plan(job: Job, bench: Bench) -> tuple[planning.Plan, InputError | None]:
    """The plan, or else an empty one and why the recipe is refused."""
    try:
        return planning.summary(job, planning.plan(job, bench, job.borrow()), bench), None
    except InputError as error:
        return planning.summary(job, _NoSteps(), bench), error


def _talk(connection: Connection, instrument: Instrument[Any], found: Findings) -> dict[str, Any]:
    exchange, problems = Exchange(), []
    try:
        connection.connect(instrument, exchange)
        for each in connection.examine(instrument):
            if isinstance(each, str):
                found.set_ups.setdefault(instrument.key, []).append(each)
            else:
                problems.append(each)
    except LabcalError as error:
        problems.append(error)
    except Exception as error:  # a reply that its driver did not foresee is the one most wanted
        problems.append(
            InstrumentError(
                f"{instrument.label}: its driver failed ({type(error).__name__}: {error}). "
                "Send the exchange to the driver's author."
            )
        )
    for problem in problems:
        # A tripped interlock is a stop too, but not the user's stop of this check.
        if isinstance(problem, InstrumentError) or not isinstance(problem, StoppedError):
            found.add_problem(problem)
    found.identities[instrument.key] = connection.identities.get(instrument.key)
    return {
        "entry": instrument.entry.model_dump(mode="json"),
        "identity": found.identities[instrument.key],
        "problem": "\n".join(map(str, problems)) or None,
        "examined": True,
    } | asdict(exchange)


def _new_file(file: BenchFile, out: Path | None) -> TextIO:
    bench = Path(file.label)
    for number in count(1):
        path = out or bench.with_name(f"{bench.stem}-exchange-{number}.json")
        try:
            return path.open("x", encoding="utf-8")
        except FileExistsError:
            if out:
                break
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Name another file with --out."
            ) from None
    raise InputError(f"{out} exists, and is not overwritten. Name another file with --out.")


def _a_step_a_line(value: Any, depth: int = 0) -> str:
    """JSON that reads as a dialogue."""
    if depth == _DEPTH_OF_STEPS or not value or not isinstance(value, dict | list):
        return json.dumps(value)
    indent = "\n" + "  " * (depth + 1)
    if isinstance(value, list):
        ends, lines = "[]", [_a_step_a_line(each, depth + 1) for each in value]
    else:
        ends = "{}"
        lines = [f"{json.dumps(k)}: {_a_step_a_line(each, depth + 1)}" for k, each in value.items()]
    return ends[0] + indent + f",{indent}".join(lines) + indent[:-2] + ends[1]


def replay(exchange: str | os.PathLike[str], key: str) -> str:
    """Connect the driver of instrument `key` to a saved exchange, and return the identity.

    Raises what the driver raises, or an AssertionError where it departs from the exchange.
    """
    try:
        saved = json.loads(Path(exchange).read_bytes())
    except ValueError:
        saved = None
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        raise InputError(f"{exchange} is no exchange. `labcal check --connect` writes one.")
    talks = saved["instruments"]
    if key not in talks:
        raise InputError(f"{exchange} has no instrument '{key}'. {choices(key, talks)}")
    entry = talks[key]["entry"]
    with in_file(exchange):
        driver = plugins.driver(entry["driver"])
        instrument = driver(key, validate(driver.entry_model, entry, exchange, under=key))
        instrument.clock, player = Clock(), Player(instrument.label, talks[key]["steps"])
        identity = instrument.connect(player)
        # An exchange of labcal 0.1 ends here.
        for found in list(instrument.examine()) if talks[key].get("examined") else ():
            if isinstance(found, LabcalError):
                raise found
    player.confirm_finished()
    return identity
