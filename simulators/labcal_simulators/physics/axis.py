"""One servo axis, whose path is a chain of constant accelerations."""

import math
from collections.abc import Callable

import numpy as np

from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.world import Array


class Axis:
    def __init__(self, angle_deg: float) -> None:
        self._path = [(0.0, angle_deg, 0.0, 0.0)]  # start, angle, rate, acceleration
        self._earlier = Activity(active=False, starts=0, began_s=None)  # before this path
        self._goal = ("rate", 0.0)
        self.changing: list[Callable[[float], None]] = []  # told while the old path still holds

    def motion(self, times_s: Array) -> tuple[Array, Array]:
        """Angle and rate."""
        path = np.array(self._path)
        if times_s.min() >= path[-1, 0]:
            start, angle, rate, _ = path[-1]
            return angle + rate * (times_s - start), np.array(rate)
        piece = np.maximum(np.searchsorted(path[:, 0], times_s, "right") - 1, 0)
        start, angle, rate, acceleration = (column[piece] for column in path.T)
        since = times_s - start
        return angle + (rate + acceleration * since / 2) * since, rate + acceleration * since

    def accelerations(self, times_s: Array) -> Array:
        path = np.array(self._path)
        found: Array = path[np.maximum(np.searchsorted(path[:, 0], times_s, "right") - 1, 0), 3]
        return found

    @property
    def steady_from_s(self) -> float:
        """When it arrives, or has its rate."""
        return self._path[-1][0]

    def fastest_rate(self) -> float:
        """On the present path."""
        return max(abs(rate) for _, _, rate, _ in self._path)

    def at(self, time_s: float) -> tuple[float, float]:
        start, angle, rate, acceleration = next(
            (piece for piece in reversed(self._path) if piece[0] <= time_s), self._path[0]
        )
        since = time_s - start
        return angle + (rate + acceleration * since / 2) * since, rate + acceleration * since

    def activity(self, now_s: float) -> Activity:
        """Only the part of the path that has been travelled counts."""
        rates = [self._earlier.greatest_rate_deg_s, abs(self.at(now_s)[1])]
        accelerations = [self._earlier.greatest_acceleration_deg_s2]
        ends_s = [piece[0] for piece in self._path[1:]] + [math.inf]
        for (start_s, _, rate, acceleration), end_s in zip(self._path, ends_s, strict=True):
            if start_s < min(end_s, now_s):
                rates.append(abs(rate))
                accelerations.append(abs(acceleration))
        last_start_s, _, final_rate, _ = self._path[-1]
        return self._earlier._replace(
            active=now_s < last_start_s or final_rate != 0,
            greatest_rate_deg_s=max(rates),
            greatest_acceleration_deg_s2=max(accelerations),
        )

    def _aim(self, now_s: float, goal: tuple[str, float], moves: bool) -> None:
        """A new goal counts as a start, also while the axis is still braking."""
        if moves and goal != self._goal:
            self._earlier = self._earlier._replace(starts=self._earlier.starts + 1, began_s=now_s)
        self._goal = goal

    def _follow(self, now_s: float, pieces: list[tuple[float, float]], final_rate: float) -> None:
        for listener in self.changing:
            listener(now_s)
        angle, rate = self.at(now_s)
        self._earlier, self._path = self.activity(now_s), []
        for duration_s, acceleration in pieces:
            self._path.append((now_s, angle, rate, acceleration))
            now_s += duration_s
            angle += (rate + acceleration * duration_s / 2) * duration_s
            rate += acceleration * duration_s
        self._path.append((now_s, angle, final_rate, 0.0))

    def ramp(self, now_s: float, rate: float, acceleration: float) -> None:
        self._aim(now_s, ("rate", rate), moves=rate != 0)
        change = rate - self.at(now_s)[1]
        self._follow(
            now_s, [(abs(change) / acceleration, math.copysign(acceleration, change))], rate
        )

    def move(self, now_s: float, target: float, top_rate: float, acceleration: float) -> None:
        """Brake, then go the shorter way round."""
        angle, rate = self.at(now_s)
        way = math.remainder(target - angle - rate * abs(rate) / acceleration / 2, 360)
        self._aim(now_s, ("angle", target), moves=abs(way) > 1e-9)
        self._go(now_s, way, top_rate, acceleration)

    def move_by(self, now_s: float, way: float, top_rate: float, acceleration: float) -> None:
        """From rest, and as far as it is told."""
        self._aim(now_s, ("angle", self.at(now_s)[0] + way), moves=abs(way) > 1e-9)
        self._go(now_s, way, top_rate, acceleration)

    def _go(self, now_s: float, way: float, top_rate: float, acceleration: float) -> None:
        rate = self.at(now_s)[1]
        braking_s = abs(rate) / acceleration
        peak = min(top_rate, math.sqrt(abs(way) * acceleration))
        push, ramp_s = math.copysign(acceleration, way), peak / acceleration
        cruise_s = max(abs(way) / peak - ramp_s, 0) if peak else 0
        pieces = [(ramp_s, push), (cruise_s, 0.0), (ramp_s, -push)]
        self._follow(now_s, [(braking_s, -math.copysign(acceleration, rate)), *pieces], 0.0)
