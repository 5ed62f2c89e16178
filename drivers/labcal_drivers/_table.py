"""What our rate tables share: their limits, and a tilt that may be fixed."""

import math
from collections.abc import Sequence
from typing import TypeVar

from labcal.plugin import (
    Entry,
    InstrumentError,
    LimitError,
    RateTable,
    SettingError,
    Settings,
    StoppedAtInstrumentError,
    setting,
)


class InterlockError(StoppedAtInstrumentError, InstrumentError):
    """An emergency stop or a fault of the table. Controllers report both in the same way."""

    exit_status = InstrumentError.exit_status


class TableLimits(Settings):
    rate_deg_s: float = setting("The highest rate of rotation allowed.", gt=0, unit="deg/s")
    acceleration_deg_s2: float = setting(
        "The acceleration of all ramps and stops.", gt=0, unit="deg/s^2"
    )
    positioning_rate_deg_s: float = setting(
        "The rate of tilting and of static steps.", 30, gt=0, unit="deg/s"
    )
    lowest_tilt_deg: float = setting("The lowest tilt allowed.", 0, ge=-180, unit="deg")
    highest_tilt_deg: float = setting("The highest tilt allowed.", 90, le=180, unit="deg")


class TableEntry(Entry):
    fixed_tilt_deg: float | None = setting(
        "For a table that cannot tilt: the angle of its one axis from the vertical. "
        "It is 90 for a horizontal axis.",
        None,
        ge=0,
        le=180,
        unit="deg",
    )
    other_axes_unrelated: bool = setting(
        "With fixed_tilt_deg: set this if the controller has other axes, and they can neither tilt "
        "nor move this table.",
        False,
    )
    limits: TableLimits = setting("What the table may do: rate_deg_s and acceleration_deg_s2.")


T = TypeVar("T", bound=TableEntry)


class LimitedTable(RateTable[T]):
    def __init__(self, key: str, entry: T) -> None:
        super().__init__(key, entry)
        self._limits = limits = entry.limits
        self._positioning_deg_s = min(limits.positioning_rate_deg_s, limits.rate_deg_s)
        # As the controller states them, once it has been asked.
        self._trip_deg_s = math.inf
        self._tilt_travel_deg = (-math.inf, math.inf)

    def check_motion(self, rate_deg_s: float, tilt_deg: float | None) -> None:
        problems = [
            (quantity, problem)
            for quantity, problem in (
                ("rate", self._rate_problem(rate_deg_s)),
                ("tilt", None if tilt_deg is None else self._tilt_problem(tilt_deg)),
            )
            if problem
        ]
        if problems:
            raise LimitError(problems[0][0], " Also, ".join(text for _, text in problems))

    def _rate_problem(self, rate_deg_s: float) -> str | None:
        highest, whose = min(
            (self._limits.rate_deg_s, f"{self.key}.limits.rate_deg_s"),
            (self._trip_deg_s / 1.02, "the controller's overspeed trip"),
        )
        if abs(rate_deg_s) <= highest * (1 + 1e-12):
            return None
        return (
            f"{abs(rate_deg_s):g} deg/s is beyond the table: {whose} allows {highest:g} deg/s. "
            f"Stay at or below {highest / 360:.4g} Hz."
        )

    def _tilt_problem(self, tilt_deg: float) -> str | None:
        if (fixed_deg := self.entry.fixed_tilt_deg) is not None:
            if math.isclose(tilt_deg, fixed_deg, rel_tol=0, abs_tol=1e-9):
                return None
            return (
                f"{self.key} cannot tilt to {tilt_deg:.10g} degrees: its axis is fixed at "
                f"{fixed_deg:.10g} degrees from the vertical (fixed_tilt_deg). Use that tilt."
            )
        allowed = self._limits.lowest_tilt_deg, self._limits.highest_tilt_deg
        for (lowest, highest), whose in (
            (allowed, f"{self.key}.limits"),
            (self._tilt_travel_deg, "the controller's limits for the tilt axis"),
        ):
            if not lowest <= tilt_deg <= highest:
                return (
                    f"{whose} allow a tilt of {lowest:g} to {highest:g} degrees, not "
                    f"{tilt_deg:g}. Stay within that."
                )
        return None

    def ramp_time_s(self, change_deg_s: float) -> float:
        return abs(change_deg_s) / self._limits.acceleration_deg_s2

    def _longest_move_s(self, way_deg: float) -> float:
        rate = self._positioning_deg_s
        return 2 * (abs(way_deg) / rate + self.ramp_time_s(rate)) + 10

    def _longest_stop_s(self, rate_deg_s: float) -> float:
        return 2 * self.ramp_time_s(max(abs(rate_deg_s), self._limits.rate_deg_s)) + 10

    @property
    def _must_be_alone(self) -> bool:
        """Another axis of the controller could tilt a table that is said to be fixed."""
        return self.entry.fixed_tilt_deg is not None and not self.entry.other_axes_unrelated

    def _is_not_alone(self, others: Sequence[str], tilt_key: str) -> SettingError:
        return SettingError(
            f"{self.key}.fixed_tilt_deg",
            f"the controller also has {' and '.join(others)}. If that tilts the table, remove this "
            f"key and give {tilt_key}: labcal would neither set its angle nor stop it. If it has "
            f"nothing to do with this table, set {self.key}.other_axes_unrelated.",
        )

    def _confirm_others_at_rest(self, moving: Sequence[str]) -> None:
        if moving:
            raise InstrumentError(
                f"{self.label}: {' and '.join(moving)} still moves. The bench file does not name "
                "it, so labcal has not stopped it. Stop it at the controller."
            )

    def _beyond_its_build(self, axis: str, rate: float, acceleration: float) -> SettingError:
        return SettingError(
            f"{self.key}.limits",
            f"{axis} is built for {rate:g} deg/s and {acceleration:g} deg/s^2. "
            "Lower the limits to that.",
        )
