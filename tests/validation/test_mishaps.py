"""A small part of the mishap study. docs/validation.md has the whole."""

import mishap_study
import pytest
from mishap_kinds import MISHAPS, mishap_of
from ordinary_errors import METHODS
from trials import Outcome, Trial

from labcal.catalogue.loading import load_bench
from labcal_simulators.bench import SimulatedBench


def first_of(method, kind):
    return next(n for n in range(len(MISHAPS)) if mishap_of(method, n).name == kind)


@pytest.mark.parametrize("method", METHODS)
def test_every_mishap_makes_a_valid_bench(method, tmp_path):
    """Or the study would count its own mistake as an honest refusal."""
    for number, mishap in enumerate(each for each in MISHAPS if method in each.methods):
        trial, size = Trial(method, number, tmp_path), mishap.sizes[1]
        trial.forced = mishap.choices(trial, size)
        METHODS[method](trial)
        mishap.strike(trial, size)
        load_bench(trial.write("bench.toml", trial.bench))
        SimulatedBench(trial.truth, "bench.toml").close()


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("rotation", "record-reversed"),
        ("interferometry", "stated-passes"),
        ("back-to-back", "inputs-exchanged"),
        ("back-to-back", "import-sample-rate"),
        ("coil", "climate-recorded"),
        ("tachometer", "mistyped-reading"),
    ],
)
def test_a_sample_is_honest(method, kind):
    case = mishap_study.calibrate(method, first_of(method, kind))
    assert case.unflagged_error() < 1.5, str(case)


def test_a_note_excuses_nothing_and_each_quantity_counts_on_its_own(capsys):
    wrong = {"magnitude": -4, "phase": 0.5}
    outcomes = [
        Outcome({}, {"magnitude": 0.9, "phase": -0.9}),
        Outcome({}, wrong, notes=("set-aside",)),
        Outcome({}, wrong, codes=("polarity",)),
        Outcome({}, {}, message="No signal.", refused=True),
    ]
    cases = [mishap_study.Case("coil", 0, "kind", 1, None, outcome) for outcome in outcomes]
    mishap_study.report([*cases, cases[1]._replace(hidden="a reason")])
    printed = capsys.readouterr().out
    assert "| coil | 4 | 75.0 | 100.0 | 1 | 1 | 1 | 1 | 1 |" in printed
    assert "| kind | a reason | 1 | 1 | 1 |" in printed
