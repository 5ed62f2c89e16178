"""Is the result honest when something has gone wrong?

    python benchmarks/mishap_study.py [CALIBRATIONS [METHOD...]] [--kind KIND]... [--list]

Each calibration is one of the coverage study's, with one mishap of a random size. Its result is
honest if it is within U of the truth, has a warning or an error among its flags, or is refused.
Magnitude and phase are judged each on its own. A trial's number fixes its mishap and its draws.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import re
import tempfile
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mishap_kinds import MISHAPS, mishap_of
from ordinary_errors import METHODS
from trials import Outcome, Trial, commonest, describe, percent, print_table, workers

TARGET = 0.93
CHANCE = 0.01  # a shortfall that is less likely than this is marked
HEAD = [
    "Calibrations",
    "Honest magnitude, %",
    "Honest phase, %",
    "Within U",
    "Flagged",
    "Refused",
    "Outside U",
    "Beyond 3 U",
]


class Case(NamedTuple):
    method: str
    number: int
    kind: str
    size: float
    hidden: str | None  # why no data can reveal it
    outcome: Outcome

    def unflagged_error(self, *quantities):
        """The largest, over U."""
        errors = self.outcome.errors if self.outcome.accepted else {}
        return max((abs(errors.get(each, 0)) for each in quantities or errors), default=0)

    def __str__(self):
        return f"{self.method} {self.number} {self.kind} {self.size:.2g}: {describe(self.outcome)}"


def calibrate(method, number):
    mishap = mishap_of(method, number)
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(method, number, Path(folder))
        size = trial.log_uniform(*mishap.sizes)
        trial.forced = mishap.choices(trial, size)
        METHODS[method](trial)
        hidden = mishap.strike(trial, size)
        return Case(method, number, mishap.name, size, hidden, trial.run())


def honest(cases, quantity):
    from scipy.stats import binom

    if quantity == "phase" and cases[0].method == "tachometer":
        return ""
    holds = [case.unflagged_error(quantity) <= 1 for case in cases]
    is_short = binom.cdf(sum(holds), len(holds), TARGET) < CHANCE
    return f"**{percent(holds)}**" if is_short else percent(holds)


def cells(cases):
    errors = [case.unflagged_error() for case in cases if case.outcome.accepted]
    return (
        len(cases),
        honest(cases, "magnitude"),
        honest(cases, "phase"),
        sum(error <= 1 for error in errors),
        sum(bool(case.outcome.codes) for case in cases),
        sum(case.outcome.refused for case in cases),
        sum(error > 1 for error in errors),
        sum(error > 3 for error in errors),
    )


def causes(cases):
    """The commonest codes. A note is in brackets, and a refusal is given by its first words."""
    named = Counter()
    for outcome in (case.outcome for case in cases):
        named.update({*outcome.codes, *(f"[{code}]" for code in outcome.notes)})
        if outcome.refused:
            words = re.sub(r"^At .*? V: |^\S+\.toml: ", "", outcome.message)
            named['"{}"'.format(" ".join(re.sub(r"\d[\d.e+-]*", "N", words).split()[:7]))] += 1
    return commonest(named)


def grouped(cases, *fields):
    groups = defaultdict(list)
    for case in cases:
        groups[tuple(getattr(case, field) for field in fields)].append(case)
    return groups.items()


def report(cases):
    evident = [case for case in cases if not case.hidden]
    print("Within U and outside U count results with no flag, by the worse of magnitude and phase.")
    print(f"A share in bold is short of {100 * TARGET:.0f} % by more than chance.")
    print_table(
        "By method",
        ["Method", *HEAD],
        [(*key, *cells(some)) for key, some in grouped(evident, "method")],
    )
    print_table(
        "By kind",
        ["Kind", *HEAD, "Commonest flags"],
        [(*key, *cells(some), causes(some)) for key, some in sorted(grouped(evident, "kind"))],
    )
    print_table(
        "By method and kind",
        ["Method", "Kind", *HEAD, "Commonest flags"],
        [(*key, *cells(some), causes(some)) for key, some in grouped(evident, "method", "kind")],
    )
    hidden = sorted(grouped([case for case in cases if case.hidden], "kind", "hidden"))
    print_table(
        "Mishaps that no data can reveal",
        ["Kind", "Why", "Calibrations", "Outside U", "Beyond 3 U"],
        [(*key, len(some), *cells(some)[-2:]) for key, some in hidden],
    )


def main(arguments=None):
    kinds = [mishap.name for mishap in MISHAPS]
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], epilog=f"Kinds: {' '.join(kinds)}"
    )
    parser.add_argument("calibrations", nargs="?", type=int, default=300, help="for each method")
    parser.add_argument("methods", nargs="*", help=f"of {', '.join(METHODS)}; all if left out")
    parser.add_argument("--kind", action="append", help="only the kinds whose name holds this")
    parser.add_argument("--trial", action="append", type=int, help="only this trial, in full")
    parser.add_argument("--list", action="store_true", help="print each dishonest trial")
    parser.add_argument("--list-all", action="store_true", help="print every trial")
    parser.add_argument("--jobs", type=int, help="processes")
    given = parser.parse_args(arguments)
    if unknown := set(given.methods) - set(METHODS):
        parser.error(f"there is no method {unknown.pop()}")
    cases = []
    with workers(given.jobs) as pool:
        for method in given.methods or METHODS:
            numbers = [
                number
                for number in given.trial or range(given.calibrations)
                if any(part in mishap_of(method, number).name for part in given.kind or [""])
            ]
            cases += pool.map(partial(calibrate, method), numbers)
    if not cases:
        parser.error("no trial is of that kind and method")
    if not given.trial:
        report(cases)
        print()
    for case in cases:
        is_dishonest = case.unflagged_error() > 1 and not case.hidden
        if given.trial or given.list_all or (given.list and is_dishonest):
            print(f"{case} (no data can reveal it)" if case.hidden else case)


if __name__ == "__main__":
    main()
