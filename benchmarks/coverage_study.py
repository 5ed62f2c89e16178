"""How often does the expanded interval hold the truth, when nothing is wrong?

    python benchmarks/coverage_study.py [CALIBRATIONS [METHOD...]] [--list]

Each calibration is a whole run of one point on the simulated bench. Its number fixes its draws.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from ordinary_errors import METHODS
from trials import Trial, commonest, describe, percent, print_table, workers

QUANTITIES = "magnitude", "phase"


def calibrate(method, number):
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(method, number, Path(folder))
        METHODS[method](trial)
        return trial.run()


def coverage(outcomes, quantity):
    """Of the points with no flag."""
    errors = [o.errors[quantity] for o in outcomes if o.accepted and quantity in o.errors]
    return percent(abs(error) <= 1 for error in errors)


def overall_rows(method, outcomes):
    for quantity in QUANTITIES:
        valid = [o for o in outcomes if o.accepted and quantity in o.errors]
        if not valid:
            continue
        shares = [o.unsimulated[quantity] for o in valid]
        yield (
            method,
            quantity,
            len(valid),
            coverage(valid, quantity),
            f"{max(abs(o.errors[quantity]) for o in valid):.1f}",
            percent(sum(each.values()) for each in shares),
            ", ".join(sorted({row for each in shares for row in each})),
        )


def variant_rows(method, outcomes):
    for variant in dict.fromkeys(name for o in outcomes for name in o.variants):
        for value in sorted({o.variants.get(variant) for o in outcomes} - {None}, key=str):
            some = [o for o in outcomes if o.variants.get(variant) == value]
            covered = (coverage(some, quantity) for quantity in QUANTITIES)
            flagged = sum(not o.accepted for o in some)
            yield method, f"{variant}: {value}", len(some), *covered, flagged


def flag_row(method, outcomes):
    return (
        method,
        len(outcomes),
        sum(bool(o.codes) for o in outcomes),
        sum(o.refused for o in outcomes),
        percent(not o.accepted for o in outcomes),
        commonest(Counter(code for o in outcomes for code in set(o.codes))),
        commonest(Counter(code for o in outcomes for code in set(o.notes))),
    )


def report(studied):
    head = ["Method", "Quantity", "Points with no flag", "Covered, %", "Largest error / U"]
    print_table(
        "Coverage",
        [*head, "Type B variance with no mechanism, %", "Rows with no mechanism"],
        [row for each in studied.items() for row in overall_rows(*each)],
    )
    print_table(
        "Flags when nothing is wrong",
        ["Method", "Calibrations", "Flagged", "Refused", "Together, %", "Codes", "Notes"],
        [flag_row(*each) for each in studied.items()],
    )
    print_table(
        "Coverage by variant",
        ["Method", "Variant", "Calibrations", "Magnitude, %", "Phase, %", "Flagged or refused"],
        [row for each in studied.items() for row in variant_rows(*each)],
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("calibrations", nargs="?", type=int, default=1000, help="for each method")
    parser.add_argument("methods", nargs="*", help=f"of {', '.join(METHODS)}; all if left out")
    parser.add_argument("--list", action="store_true", help="print each flagged or missed trial")
    parser.add_argument("--jobs", type=int, help="processes")
    given = parser.parse_args(arguments)
    if unknown := set(given.methods) - set(METHODS):
        parser.error(f"there is no method {unknown.pop()}")
    with workers(given.jobs) as pool:
        studied = {
            method: list(pool.map(partial(calibrate, method), range(given.calibrations)))
            for method in given.methods or METHODS
        }
    report(studied)
    for method, outcomes in studied.items() if given.list else ():
        for number, outcome in enumerate(outcomes):
            if not outcome.accepted or max(map(abs, outcome.errors.values())) > 1:
                print(f"{method} {number}: {describe(outcome)}")


if __name__ == "__main__":
    main()
