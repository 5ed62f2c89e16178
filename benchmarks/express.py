"""The express scheme of the rotation method against the published one.

    python benchmarks/express.py compare [SWEEPS] [--noise TIMES]
    python benchmarks/express.py coverage [CALIBRATIONS]

`compare` runs both example recipes on the example bench, with a new seed for each pair. `coverage`
is the coverage study, for points of short express sweeps.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import math
import tempfile
import tomllib
import warnings
from datetime import datetime
from functools import partial
from pathlib import Path

import ordinary_errors
import tomli_w
from coverage_study import report
from trials import Trial, print_table, workers

import labcal
from labcal.measuring.examples import write_example
from labcal_sequences.rotation.express import PLANNED_PART

POINTS = 6


def sweep(folder, recipe):
    """Its points, and the simulated time from the start of the run to its end."""
    result = labcal.run(folder / f"{recipe}.toml", folder / "bench.toml", folder / f"{recipe}.h5")
    with labcal.open_run(folder / f"{recipe}.h5") as run:
        times = run.header["started_utc"], run.notes[-1]["time_utc"]
    start, end = map(datetime.fromisoformat, times)
    return result.points, (end - start).total_seconds()


def compare(noise, seed):
    with tempfile.TemporaryDirectory() as name:
        write_example("rotation", folder := Path(name))
        bench = tomllib.loads((folder / "bench.toml").read_text(encoding="utf-8"))
        bench["simulation"]["seed"] = seed
        for key in ("noise_v", "drift_v", "gain_wander_rel"):
            bench["simulation"]["sensor"]["sensor"][key] *= noise
        (folder / "bench.toml").write_text(tomli_w.dumps(bench), encoding="utf-8")
        with warnings.catch_warnings(action="ignore", category=labcal.InputWarning):
            (full, full_s), (short, short_s) = sweep(folder, "recipe"), sweep(folder, "express")
        same_row = labcal.analyse(folder / "express.h5", {"scatter_of": "records"}).points

    def worst(points, key):
        ratios = (getattr(a, key) / getattr(b, key) for a, b in zip(points, full, strict=True))
        return f"{100 * (max(ratios) - 1):+.1f}"

    return (
        seed,
        f"{short_s / 60:.0f}",
        f"{100 * short_s / full_s:.1f}",
        worst(short, "U_magnitude_rel"),
        worst(short, "U_phase_deg"),
        worst(same_row, "U_magnitude_rel"),
    )


def calibrate(number):
    """A sweep of neighbouring points, of which one is judged."""
    with tempfile.TemporaryDirectory() as folder:
        forced = {"records": (10,), "set-up": ("stated",), "last calibration": ("none",)}
        trial = Trial("rotation", number, Path(folder), forced)
        example_hz = trial.settings["frequencies_hz"]
        ordinary_errors.rotation(trial)
        judged_hz, own = trial.frequency_hz, trial.truth["sensor"]["sensor"]
        sweep_hz = sorted(example_hz, key=lambda hz: abs(math.log(hz / judged_hz)))[:POINTS]
        each_s = trial.choose("time for a point", 130, 130, 50)
        planned_s = sum(max(8 / hz + 20, each_s) for hz in sweep_hz)
        trial.settings.update(scheme="express", frequencies_hz=sweep_hz, turns=5, records=6)
        trial.settings.update(samples_per_turn=100, time_limit_s=planned_s / PLANNED_PART)
        trial.bench["digitiser"] = {
            name: meter | {"acal": "never"} for name, meter in trial.bench["digitiser"].items()
        }
        if trial.drifting:
            own["gain_wander_rel"] = trial.choose("wander of the gain", 25e-6, 3e-4)
        trial.recipe["sensor"]["achiral"] = trial.choose("achiral", False, True)
        if trial.recipe["sensor"]["achiral"]:
            own["direction_gain_rel"] = 0

        def judged(run):
            with labcal.open_run(run) as opened:
                result = opened.result
            result.points = [point for point in result.points if point.nominal_hz == judged_hz]
            return result

        trial.afterwards = judged
        return trial.run()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["compare", "coverage"])
    parser.add_argument("count", nargs="?", type=int)
    parser.add_argument("--noise", type=float, default=1, help="times that of the example")
    parser.add_argument("--jobs", type=int, help="processes")
    given = parser.parse_args(arguments)
    with workers(given.jobs) as pool:
        if given.study == "coverage":
            report({"rotation, express": list(pool.map(calibrate, range(given.count or 400)))})
            return
        seeds = range(1, (given.count or 10) + 1)
        head = ["Seed", "Minutes", "Of the full sweep, %", "Worst U of magnitude, %", "Of phase, %"]
        rows = pool.map(partial(compare, given.noise), seeds)
        print_table("Express", [*head, "Of magnitude with the published row, %"], rows)


if __name__ == "__main__":
    main()
