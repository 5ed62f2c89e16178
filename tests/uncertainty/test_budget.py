import math

import pytest

from labcal.uncertainty.budget import Row, correlation, rows_at
from labcal.uncertainty.inputs import Inputs
from labcal.uncertainty.rounding import round_up, to_match

HEADER = "source,value,distribution,k,sensitivity,dof"


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("rotation_magnitude", ["--k", 2], {"U": 269.9, "dof": None}),
        ("rotation_phase", ["--k", 2], {"U": 0.1929}),
        ("coil_electrical_1", [], {"u": 0.29439, "k": 1.96}),
        ("coil_coefficient_1", [], {"u": 0.76376}),
        ("nmia_magnitude", [], {"u": 0.076079, "dof": 85.5, "k": 1.988, "U": 0.1513}),
        ("fg5_instrument", [], {"u": 2.1185e-8, "dof": 55.3, "k": 2.004, "U": 4.245e-8}),
        ("tachometer_10rpm", [], {"u": 5.1413e-5}),
    ],
)
def test_published_budgets(cli, reference_data, name, options, expected):
    found = cli("budget", reference_data / f"published/budget_{name}.csv", "--json", *options).json
    for key, value in expected.items():
        digits = len(f"{value or 0:e}".split("e")[0].rstrip("0")) - 1
        assert (found[key] and float(f"{found[key]:.{digits}g}")) == value


def test_distributions_and_welch_satterthwaite(cli, tmp_path):
    rows = [
        "a,6,normal,2,1,4",
        "b,3,rectangular,,-2,",
        "c,6,triangular,,1,inf",
        "d,2,U-shaped,,1,8",
    ]
    (path := tmp_path / "b.csv").write_text("\n".join([HEADER, *rows]))
    found = cli("budget", path, "--json").json
    assert found["u"] == pytest.approx(math.sqrt(9 + 12 + 6 + 2))
    assert found["dof"] == pytest.approx(29**2 / (81 / 4 + 4 / 8))
    assert found["components"][1]["contribution"] == pytest.approx(-math.sqrt(12))


def test_bands_need_a_frequency(cli, tmp_path):
    (path := tmp_path / "b.csv").write_text(
        "source,value,distribution,from_hz,to_hz\na,3,normal,,\nb,4,normal,0,1\nb,0,normal,1,9\n"
    )
    assert cli("budget", path).status == 2
    assert [cli("budget", path, "--frequency", hz, "--json").json["u"] for hz in (0.5, 1, 2)] == [
        5,
        5,
        3,
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,1,lognormal,1,1,", "distribution"),
        ("a,,normal,1,1,", "value: the cell is empty"),
        ("a,-1,normal,1,1,", "value"),
        ("a,nan,normal,1,1,", "value"),
        ("a,1,normal,0,1,", "k"),
        ("a,1,rectangular,2,1,", "half-width"),
        ("a,1,normal,1,1,0", "dof"),
        ("a,1,5,normal,1,1,9", "more cells"),
    ],
)
def test_bad_rows_are_named(cli, tmp_path, row, cause):
    (path := tmp_path / "b.csv").write_text(f"{HEADER}\nok,1,normal,1,1,\n{row}\n")
    outcome = cli("budget", path)
    assert outcome.status == 2
    assert "b.csv: line 3" in outcome.err
    assert cause in outcome.err


def quotient(*rows):
    inputs = Inputs(rows, relative=True)
    volts = 8 * (1 + inputs.error("voltage", 3e-3, correlated=False))
    return inputs.budget(volts / (2 * (1 + inputs.error("gravity", 4e-3))))


def test_budget_is_derived_from_the_equation():
    budget = quotient()
    assert budget.u == pytest.approx(5e-3)
    assert [c.sensitivity for c in budget.components] == pytest.approx([1, -1])
    assert correlation(budget, quotient()) == pytest.approx(16 / 25)


def test_laboratory_rows_replace_and_add():
    budget = quotient(Row(source="Voltage", value=0), Row(source="cable", value=6e-3, k=2))
    assert [c.source for c in budget.components] == ["voltage", "gravity", "cable"]
    assert budget.u == pytest.approx(5e-3)
    assert rows_at([Row(source="a", value=1, from_hz=2)], 1) == []


@pytest.mark.parametrize(
    ("value", "uncertainty", "shown"),
    [
        (81.77449, 0.01301, "81.774 0.014"),
        (1.5, 0.1 + 0.2, "1.50 0.30"),
        (-0.001, 0.0996, "0.00 0.10"),
        (12345.6, 251, "12350 260"),
    ],
)
def test_rounding(value, uncertainty, shown):
    assert f"{to_match(value, uncertainty)} {round_up(uncertainty):f}" == shown


def test_unapplied_corrections_are_added_to_the_published_budget(cli, reference_data, tmp_path):
    header, first, second, *rest = (
        (reference_data / "published/budget_fg5_instrument.csv").read_text().splitlines()
    )
    (path := tmp_path / "b.csv").write_text(
        "\n".join([f"{header},correction", f"{first},-4e-8", f"{second},0.98e-8", *rest])
    )
    found = cli("budget", path, "--json").json
    assert (f"{found['u']:.1e}", f"{found['U']:.1e}") == ("2.1e-08", "7.3e-08")


@pytest.mark.parametrize(
    ("rows", "u", "end", "agrees"),
    [
        (["3,normal,,", "4,normal,,"], 5, 9.80, True),
        (["1,rectangular,,"], 3**-0.5, 0.95, False),
        (["1,triangular,,"], 6**-0.5, 1 - 0.05**0.5, False),
        (["1,u-shaped,,"], 2**-0.5, math.sin(0.475 * math.pi), False),
        (["1,normal,A,5"], (5 / 3) ** 0.5, 2.571, True),
        ([f"{3**0.5},rectangular,,"] * 4, 2, 3.88, None),  # JCGM 101, 9.2.3: a borderline case
    ],
)
def test_monte_carlo(cli, tmp_path, rows, u, end, agrees):
    (path := tmp_path / "b.csv").write_text(
        "\n".join(["source,value,distribution,type,dof", *(f"x,{row}" for row in rows)])
    )
    found = cli("budget", path, "--monte-carlo", "--json").json["monte_carlo"]
    assert (found["u"], -found["low"], found["high"]) == pytest.approx((u, end, end), rel=5e-3)
    assert agrees in (None, found["agrees"])


def test_monte_carlo_of_a_calibration(cli, lab):
    lab = lab("coil").brief()
    lab.settings["records"] = 6  # Student's distribution needs them to have a variance
    lab.run()
    for budget in (
        cli("analyse", lab.out, "--monte-carlo", "--json").json["points"][0]["budget"].values()
    ):
        assert budget["monte_carlo"]["u"] == pytest.approx(budget["u"], rel=3e-3)
