"""The express scheme of the rotation method against the published one.

    python benchmarks/express.py compare [SWEEPS] [--noise TIMES]
    python benchmarks/express.py coverage [CALIBRATIONS]

`compare` runs both example recipes on the example bench, with a new seed for each pair. `coverage`
is the coverage study, with each point measured as it is in the example's express sweep.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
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

AUTOCALIBRATION_S = 1065  # of the example's meters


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
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial("rotation", number, Path(folder), {"records": (10,), "set-up": ("stated",)})
        ordinary_errors.rotation(trial)
        planned_s = max(8 / trial.frequency_hz + 20, 130)
        # Most points get no further records in a sweep, since others need the time more.
        spare_s = trial.choose("further records", 0, 0, 900)
        trial.settings.update(scheme="express", turns=5, samples_per_turn=100)
        trial.settings["time_limit_s"] = planned_s / PLANNED_PART + spare_s + AUTOCALIBRATION_S
        trial.recipe["sensor"]["achiral"] = trial.choose("achiral", False, True)
        if trial.recipe["sensor"]["achiral"]:
            trial.truth["sensor"]["sensor"]["direction_gain_rel"] = 0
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
            report({"rotation, express": list(pool.map(calibrate, range(given.count or 1000)))})
            return
        seeds = range(1, (given.count or 10) + 1)
        head = ["Seed", "Minutes", "Of the full sweep, %", "Worst U of magnitude, %", "Of phase, %"]
        rows = pool.map(partial(compare, given.noise), seeds)
        print_table("Express", [*head, "Of magnitude with the published row, %"], rows)


if __name__ == "__main__":
    main()
