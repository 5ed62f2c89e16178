"""The records of a run, as its method gets them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

from labcal.analysis.corners import with_corners
from labcal.analysis.revision import Revision
from labcal.catalogue.loading import Job
from labcal.errors import InputError, IntegrityError
from labcal.model.flags import Flag, Severity, set_aside_flags
from labcal.model.record import Record
from labcal.store import last_calibration, layout
from labcal.store.damage import DamagedRecord
from labcal.store.run import Run

CHANGED = "bench-changed"
WENT_ON = "The run went on although "  # starts the warning that goes with that flag
_REMARKS = {
    "resumed": "The measurement was interrupted and resumed.",
    "unchecked": "The set-up could not be checked after the interruption.",
    "closed": "The measurement was ended before all of its planned records were taken.",
}


class Feed:
    """Hands a method the records that count, and notes what else a reader must know of them."""

    def __init__(self, run: Run, job: Job, revision: Revision) -> None:
        self._run, self._job, self._revision = run, job, revision
        self.simulated: bool = run.header["simulated"]
        self.last_calibration: Record | None = None
        self.rejected: list[str] = []
        self.never_valid: dict[str, tuple[float | None, str]] = {}  # by key: frequency and reason
        self.excluded: dict[str, str] = {}
        self.times_utc: list[str] = []
        self.climate: dict[str, list[float]] = defaultdict(list)
        self.out_of_limits: dict[float | None, str] = {}  # by frequency
        self._damage_warnings: list[str] = []
        self._own_warnings: list[str] = []
        self._lost: list[DamagedRecord] = []  # those that would have counted
        self._kinds: set[str] = set()  # of the valid records
        self._points_hz = set(run.header.get("frequencies_hz", []))

    def __iter__(self) -> Iterator[Record]:
        for record in self._records():
            if record.kind != last_calibration.KIND:
                yield with_corners(
                    record, self._job.recipe.bench, self._run.header, self._own_warnings.append
                )
            elif not record.rejected:
                self.last_calibration = record

    def _records(self) -> Iterator[Record]:
        anew = self._revision.names_files(self._job)
        yield from map(self._noted, self._revision.borrow(self._job) if anew else ())
        for found in self._run.salvage():
            record = self._instead_of(found, anew) if isinstance(found, DamagedRecord) else found
            if record is None:
                continue
            if record.rejected:
                self.rejected.append(
                    f"An attempt at record {record.key} was rejected: {record.rejected}"
                )
                self.never_valid[record.key] = record.about.get("frequency_hz"), record.rejected
            elif not (anew and "borrowed" in record.about):
                self.never_valid.pop(record.key, None)
                yield self._noted(record)

    def _instead_of(self, damaged: DamagedRecord, anew: bool) -> Record | None:
        """A copy from another file can be read again, if that file is still the same."""
        entry, start = damaged.entry, f"Part of the run is damaged ({damaged.problem})."
        if entry and entry.borrowed and not anew:
            with suppress(InputError):
                for record in self._job.borrow():
                    if layout.digest_of(record) == entry.sha256:
                        text = f"{start} The same record has been read again from its own file."
                        self._damage_warnings.append(text)
                        return record
        self._damage_warnings.append(f"{start} The result is computed without this record.")
        if reason := self._revision.excluded.get(damaged.key):
            self.excluded[damaged.key] = reason
        if not (entry and (entry.rejected or (entry.borrowed and anew))):
            self._lost.append(damaged)
        return None

    def _noted(self, record: Record) -> Record:
        self._kinds.add(record.kind)
        if self._run.header.get("imported"):
            self._points_hz.add(record.about.get("frequency_hz", 0))
        self.simulated |= record.about.get("simulated", False)
        if reason := self._revision.excluded.get(record.key):
            self.excluded[record.key] = reason
            return replace(record, rejected=f"excluded: {reason}")
        if "borrowed" not in record.about:
            self.times_utc += [record.time_utc] if record.time_utc else []
            for name, value in record.ambient.items():
                self.climate[name].append(value)
            if problem := self._job.recipe.settings.climate_problem(record.ambient):
                self.out_of_limits[record.about.get("frequency_hz")] = problem
        return record

    @contextmanager
    def blaming_damage(self) -> Iterator[None]:
        """For a method's analysis, which cannot know why a record that it needs is missing."""
        try:
            yield
        except Exception as error:
            if not self._lost:
                raise
            said = f"\n{error}" if isinstance(error, InputError) else ""
            raise IntegrityError(
                f"{self._run.path} is damaged ({self._lost[0].problem}), and cannot be analysed "
                f"without record {self._lost[0].key}. Restore the run from a backup, or state "
                f"what that record held with --set.{said}"
            ) from error

    def warnings(self) -> list[str]:
        """What happened to the run itself."""
        run = self._run
        warnings = [note["text"] for note in run.notes if note["note"] == "warning"]
        if not run.complete:
            why = [note["text"] for note in run.notes[-1:] if note["note"] in ("stopped", "failed")]
            incomplete = f"The run is incomplete: this is the result of {len(run)} records."
            warnings.insert(0, " ".join([incomplete, *why]))
        warnings += self._own_warnings + self._damage_warnings + run.loss_warnings()
        warnings += [
            f"The run file was changed after the run ({what}). Restore it from a backup."
            for what in run.contradictions()
        ]
        return list(dict.fromkeys(warnings)) + self.rejected

    def remarks(self) -> list[str]:
        """What the customer is told of that."""
        kinds = {note["note"] for note in self._run.notes}
        remarks = [text for kind, text in _REMARKS.items() if kind in kinds]
        if self._damage_warnings or self._run.lost or self._run.contradictions():
            remarks.append("Part of the stored raw data is damaged, or was changed.")
        return remarks

    def flags(self, nominal_hz: float | None) -> list[Flag]:
        """For the points at this frequency. With None, for the values: any record may count."""

        def concerns(hz: float | None) -> bool:
            return nominal_hz is None or hz == nominal_hz

        reasons = {key: why for key, (hz, why) in self.never_valid.items() if concerns(hz)}
        problems = [problem for hz, problem in self.out_of_limits.items() if concerns(hz)]
        flags = set_aside_flags(reasons) + [Flag("climate", problem) for problem in problems[-1:]]
        for damaged in self._lost:
            if (hz := self._point_of(damaged)) is None:
                text = f"record {damaged.key} is damaged, and this value may depend on it"
                flags.append(Flag("damaged", f"{text}: restore the run from a backup"))
            elif concerns(hz):
                text = f"record {damaged.key} set aside: it is damaged"
                flags.append(Flag("damaged", text, Severity.NOTE))
        return flags + self._accepted_changes

    def _point_of(self, damaged: DamagedRecord) -> float | None:
        """None unless it is one of the records of a point: all may rest on a set-up record."""
        entry = damaged.entry
        if entry and not entry.borrowed and entry.kind in self._kinds:
            return entry.frequency_hz if entry.frequency_hz in self._points_hz else None
        return None

    @cached_property
    def _accepted_changes(self) -> list[Flag]:
        run = self._run
        # Two notes tell of each change, and either will do if the other is damaged.
        flags = [
            Flag(CHANGED, note["text"].removeprefix(WENT_ON).removesuffix("."))
            for note in run.notes
            if note["note"] == "changed" or note.get("text", "").startswith(WENT_ON)
        ]
        with suppress(IntegrityError):
            if "notes" in run.lost and (stored := run.result):
                earlier = [flag for each in stored.points for flag in each.flags]
                earlier += [flag for each in stored.values for flag in each.flags]
                flags += [f for f in earlier if isinstance(f, Flag) and f.code == CHANGED]
        return list(dict.fromkeys(flags))
