"""The records of a sweep: their order, their sampling and their time."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from labcal.plugin import Bench, Record, Sampling, SettingError
from labcal_sequences.rotation import express, pickup, setup
from labcal_sequences.rotation.analyse import Reduction
from labcal_sequences.rotation.express import Visit
from labcal_sequences.rotation.settings import RotationRecipe

FEWEST_SAMPLES_PER_TURN = 200
_USUAL_SAMPLES_PER_TURN = 2000
_READ_OUT_S_PER_BYTE = 1e-5
_OVERHEAD_S = 1.0
_NEEDED_KINDS = {"turns", setup.GRAVITY, pickup.KIND, *setup.PARTS}
_MOST_RECORDS_REL = 3  # of `records`, at a point that stays noisy


class Turning(NamedTuple):
    """One record of a sweep."""

    frequency_hz: float
    direction: str
    number: int
    sampling: Sampling
    duration_s: float

    @property
    def key(self) -> str:
        return f"{self.frequency_hz:.12g}Hz/{self.direction}/{self.number}"

    @property
    def rate_deg_s(self) -> float:
        return _rate_deg_s(self.frequency_hz, self.direction)


def _rate_deg_s(hz: float, direction: str) -> float:
    return 360 * hz if direction == "+" else -360 * hz


class Schedule:
    def __init__(
        self, recipe: RotationRecipe, bench: Bench, ranges_v: dict[str, float], set_up_s: float
    ) -> None:
        settings = self._settings = recipe.settings
        self._bench, self._ranges_v = bench, ranges_v
        self.remarks: list[str] = []
        self.warnings: list[str] = []
        self._per_turn = self._samples_per_turn()
        self._reduction = Reduction(recipe) if settings.scheme == "express" else None
        self._spare_s, self._deadline_s = 0.0, bench.clock.now_s() + settings.time_limit_s
        if self._reduction:
            self.visits = self._plan_express(set_up_s)
        else:
            numbers = range(1, settings.records + 1)
            self.visits = [Visit(hz, settings.turns, numbers) for hz in settings.frequencies_hz]
        self._last = {visit.frequency_hz: visit for visit in self.visits}
        self._noted: dict[float, int] = {}  # the highest number of a record, by frequency

    def _samples_per_turn(self) -> int:
        settings = self._settings
        room = (self._most_samples() - 1) // settings.turns
        if settings.samples_per_turn or room >= _USUAL_SAMPLES_PER_TURN:
            return settings.samples_per_turn or _USUAL_SAMPLES_PER_TURN
        if room < FEWEST_SAMPLES_PER_TURN:
            raise SettingError(
                "settings.turns",
                f"{settings.turns} turns are beyond the meters' memory, which would hold only "
                f"{room} samples of each. Take fewer turns.",
            )
        self.remarks.append(f"The meters' memory allows {room} samples a turn.")
        return room

    def _most_samples(self) -> int:
        return self._bench.most_samples(self._ranges_v, self._settings.aperture_s)

    def sampling(self, visit: Visit) -> Sampling:
        settings, hz, per_turn = self._settings, visit.frequency_hz, self._per_turn
        if visit.turns < settings.turns:
            # Few turns do little to average the event's edge, so it is sampled more finely.
            fastest_hz = self._bench.fastest_rate_hz(self._ranges_v, settings.aperture_s)
            wanted = per_turn * settings.turns * 4 // visit.turns**2
            room = (self._most_samples() - 1) // visit.turns
            per_turn = max(per_turn, min(wanted, room, math.floor(fastest_hz / hz) - 1))
        # One sample more than whole turns hold, so that the event's edge falls differently
        # between two samples on each turn.
        count = visit.turns * per_turn + 1
        return Sampling(self._ranges_v, hz * count / visit.turns, count, settings.aperture_s)

    def settling_s(self, hz: float) -> float:
        """After a change of rate. AC coupling may need longer than the table."""
        return max(self._settings.settling_s, self._bench.coupling_settling_s(self._ranges_v, hz))

    def turnings(self, visits: Iterable[Visit], rate_deg_s: float = 0) -> Iterator[Turning]:
        """The table starts at this rate."""
        for visit in visits:
            hz, sampling = visit.frequency_hz, self.sampling(visit)
            read_out_s = self._bench.size_bytes(sampling) * _READ_OUT_S_PER_BYTE
            each_s = sampling.duration_s + read_out_s + _OVERHEAD_S
            for direction in visit.directions:
                before, rate_deg_s = rate_deg_s, _rate_deg_s(hz, direction)
                change_s = self._bench.rate_table().ramp_time_s(rate_deg_s - before)
                change_s += self.settling_s(hz)
                for number in visit.numbers:
                    yield Turning(hz, direction, number, sampling, each_s + change_s)
                    change_s = 0

    def _duration_s(self, visits: Iterable[Visit], rate_deg_s: float = 0) -> float:
        return sum(turning.duration_s for turning in self.turnings(visits, rate_deg_s))

    def _plan_express(self, set_up_s: float) -> list[Visit]:
        settings, limit_s = self._settings, self._settings.time_limit_s
        resting_s = max(self._bench.digitiser(name).autocalibration_s for name in self._ranges_v)
        if resting_s:
            self.remarks.append(
                f"time_limit_s also allows {resting_s / 60:.0f} min for the meters' "
                "autocalibration, which the times above leave out."
            )
        time_s = express.PLANNED_PART * (limit_s - resting_s - set_up_s)
        visits = express.plan(
            settings.frequencies_hz, settings.records, settings.turns, time_s, self._duration_s
        )
        self._spare_s = limit_s - resting_s - set_up_s - self._duration_s(visits)
        coarse = len(express.coarse_first(settings.frequencies_hz)[0])
        if coarse < len(visits):
            coarse_s = set_up_s + self._duration_s(visits[:coarse])
            self.remarks.append(
                f"The first {coarse} points span the whole range, and are done after "
                f"{coarse_s / 60:.0f} min."
            )
        if self._spare_s < 0:
            self.warnings.append(
                f"The fewest records that these frequencies need take longer than time_limit_s: "
                f"{math.ceil(limit_s - self._spare_s)} s, with set-up. Raise it, or leave the "
                "lowest frequencies out."
            )
        else:
            self.remarks.append(
                f"Up to {self._spare_s / 60:.0f} min more go to points that prove noisy."
            )
        return visits

    def take_note(self, record: Record) -> None:
        if not self._reduction or record.kind not in _NEEDED_KINDS:
            return
        self._reduction.add(record)
        if record.kind == "turns":
            hz, number = record.about["frequency_hz"], int(record.key.rpartition("/")[2])
            self._noted[hz] = max(self._noted.get(hz, 0), number)

    def further(self) -> Iterator[Turning]:
        """More records where the noise raises U most, while there is time."""
        if not self._reduction:
            return
        last = self.visits[-1]
        # After an interruption, the records that were added before it have used their time.
        earlier = [
            visit._replace(numbers=range(visit.numbers.stop, self._noted[hz] + 1))
            for hz, visit in self._last.items()
            if self._noted.get(hz, 0) >= visit.numbers.stop
        ]
        self._spare_s -= self._duration_s(earlier)
        self._last |= {visit.frequency_hz: visit for visit in earlier}
        while visit := self._next_visit(self._reduction, last):
            self._last[visit.frequency_hz] = visit
            for turning in self.turnings([visit], _final_rate_deg_s(last)):
                self._spare_s -= turning.duration_s
                yield turning
            last = visit

    def _next_visit(self, reduction: Reduction, last: Visit) -> Visit | None:
        # A slow bus or a pause may have used more time than was planned.
        left_s = min(self._spare_s, self._deadline_s - self._bench.clock.now_s())
        for hz in express.noisy_frequencies(reduction.result().points):
            done = self._last[hz].numbers.stop - 1
            most = min(math.ceil(done / 2), _MOST_RECORDS_REL * self._settings.records - done)
            for more in range(most, 0, -1):
                numbers = range(done + 1, done + 1 + more)
                visit = Visit(hz, self._last[hz].turns, numbers, last.directions[::-1])
                if self._duration_s([visit], _final_rate_deg_s(last)) <= left_s:
                    return visit
        return None


def _final_rate_deg_s(visit: Visit) -> float:
    return _rate_deg_s(visit.frequency_hz, visit.directions[-1])
