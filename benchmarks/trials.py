"""One simulated calibration of a study: its files, its random draws, and how it came out."""

import cmath
import math
import os
import tomllib
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import tomli_w

import labcal
from labcal.measuring.examples import example_files

TABLE_HEAD = "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg,k,unit\n"


class Outcome(NamedTuple):
    variants: dict
    errors: dict  # over U, by quantity; empty if there is no value
    codes: tuple = ()  # of the warnings and errors
    notes: tuple = ()  # the codes of the notes
    message: str = ""  # the flags' sentences, or why the run was refused
    refused: bool = False
    unsimulated: dict | None = None  # by quantity and row: its share of the Type B variance

    @property
    def accepted(self):
        return not self.refused and not self.codes


class Trial:
    """A method's example recipe and bench, to be given errors drawn afresh.

    `forced` holds the choices that are not left to chance.
    """

    def __init__(self, method, number, folder, forced=()):
        self.method, self.folder, self.forced = method, folder, dict(forced)
        self.rng = np.random.default_rng([number, *method.encode()])
        self.files, self.variants = example_files(method), {}
        self.recipe, self.bench = (
            tomllib.loads(self.files.pop(f"{name}.toml")) for name in ("recipe", "bench")
        )
        self.recipe.pop("conformity", None)
        self.settings, self.truth = self.recipe["settings"], self.bench["simulation"]
        self.truth.update(seed=number, chain={})
        self.room = self.truth.setdefault("room", {})
        self.drifting = self.choose("noise", "white", "drifting") == "drifting"
        # Type A runs from well below Type B to above it, so that both are put to the test.
        self.loudness = self.log_uniform(0.2, 3)

        # What the method's set-up fills in.
        self.frequency_hz = self.record_s = self.wait_s = self.records = None
        self.true = None  # the measurand, as a function of frequency
        self.amplitudes_v = {}  # by signal
        self.reference = None  # the name of the reference's signal, if that is a sine
        self.simulated_rows = {}  # by quantity: the Type B rows that have a mechanism
        self.nominal_ratio = None  # the true value over the nominal one, if that is stated
        self.least_change_rel = None  # that a comparison with the last calibration can show
        self.earlier_stage = None  # the recipe and bench of a run that comes first
        self.afterwards = None  # makes another result from the finished run

    def normal(self, u):
        return float(self.rng.normal(0, u))

    def within(self, half_width):
        return float(self.rng.uniform(-half_width, half_width))

    def log_uniform(self, lowest, highest):
        return math.exp(self.rng.uniform(math.log(lowest), math.log(highest)))

    def error(self, u_rel, u_deg):
        """Relative in its real part, and radians in the other."""
        return complex(self.normal(u_rel), math.radians(self.normal(u_deg)))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def choose(self, variant, *options):
        """One of the options, which the tables then tell apart. Repeat one to make it likelier."""
        self.variants[variant] = self.pick(*self.forced.get(variant, options))
        return self.variants[variant]

    def chain(self, signal):
        return self.truth["chain"].setdefault(signal, {})

    def write_table(self, name, unit, rows):
        """Each row is a frequency, a complex value, and its two standard uncertainties."""
        self.files[name] = TABLE_HEAD + "".join(
            f"{hz},{abs(value)},{math.degrees(cmath.phase(value))},{200 * u},{2 * u_deg},2,{unit}\n"
            for hz, value, u, u_deg in rows
        )
        return name

    def write(self, name, content):
        (self.folder / name).write_text(tomli_w.dumps(content), encoding="utf-8")
        return self.folder / name

    def _measure(self, recipe, bench, name):
        files = self.write("recipe.toml", recipe), self.write("bench.toml", bench)
        return labcal.run(*files, self.folder / name)

    def run(self):
        for name, text in self.files.items():
            (self.folder / name).write_text(text, encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore", category=labcal.InputWarning):
                if self.earlier_stage:
                    self._measure(*self.earlier_stage, "earlier.h5")
                result = self._measure(self.recipe, self.bench, "run.h5")
                if self.afterwards:
                    result = self.afterwards(self.folder / "run.h5")
        except labcal.LabcalError as error:
            message = " ".join(str(error).replace(f"{self.folder}{os.sep}", "").split())
            return Outcome(self.variants, {}, message=message, refused=True)
        return self._judge(min(result.points, key=lambda point: point.frequency_hz))

    def _judge(self, point):
        notes = tuple(flag.code for flag in point.findings if flag.severity == "note")
        codes = tuple(flag.code for flag in point.findings if flag.severity != "note")
        flagged = Outcome(self.variants, {}, codes, notes, "; ".join(point.flags))
        if point.magnitude is None:
            return flagged._replace(codes=codes or ("no-value",))
        factor, shares = self._unsimulated(point)
        ratio = (point.sensitivity or point.magnitude) * factor / self.true(point.frequency_hz)
        errors = {"magnitude": (abs(ratio) - 1) / point.U_magnitude_rel}
        if point.U_phase_deg:
            errors["phase"] = math.degrees(cmath.phase(ratio)) / point.U_phase_deg
        return flagged._replace(errors=errors, unsimulated=shares)

    def _unsimulated(self, point):
        """The factor by which rows with no mechanism falsify the result, and their shares.

        A row that is measured in the run needs none, since the records hold its cause.
        """
        errors, shares = {"magnitude": 0, "phase": 0}, {}
        for quantity, budget in point.budget.items():
            rows = [row for row in budget.components if row.type == "B" and row.contribution]
            variance, shares[quantity] = sum(row.contribution**2 for row in rows), {}
            for row in rows:
                if row.origin != "measured" and row.source not in self.simulated_rows[quantity]:
                    u, bounded = abs(row.contribution), row.distribution == "rectangular"
                    errors[quantity] += self.within(u * 3**0.5) if bounded else self.normal(u)
                    shares[quantity][row.source] = u**2 / variance
        return cmath.rect(1 + errors["magnitude"], math.radians(errors["phase"])), shares


def workers(jobs=None):
    return ProcessPoolExecutor(jobs or 3 * os.cpu_count())  # they often wait on sockets


def print_table(title, head, rows):
    print(f"\n### {title}\n")
    for cells in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def percent(holds):
    holds = list(holds)
    return f"{100 * np.mean(holds):.1f}" if holds else ""


def commonest(counter, most=3):
    return ", ".join(f"{name} ({count})" for name, count in counter.most_common(most))


def describe(outcome):
    errors = ", ".join(f"{name} {error:+.2f} U" for name, error in outcome.errors.items())
    variants = ", ".join(f"{name}: {value}" for name, value in outcome.variants.items())
    flags = ", ".join([*outcome.codes, *(f"note {code}" for code in outcome.notes)])
    state = "refused" if outcome.refused else flags or "no flag"
    return "; ".join(filter(None, [errors, state, f"[{variants}]", outcome.message]))
