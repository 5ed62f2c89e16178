"""Budgets, references and comparisons, titled as laboratories title them."""

import math
from pathlib import Path

import pytest

from labcal.errors import InputError, InputWarning
from labcal.intercomparison.submissions import compare
from labcal.plugin import read_calibration
from labcal.readers.budget_table import read_budget
from labcal.readers.comparison_table import read_results, read_stability, result_of, stability_value

pytestmark = pytest.mark.filterwarnings("error::labcal.errors.InputWarning")

ROOT_3 = math.sqrt(3)
NU = "\u03bd"
PLAIN = "Source,Value,Distribution"
REFERENCE = "Frequency (Hz),Sensitivity (mV/g)"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        return tmp_path / "table.csv"

    return save


def contributions(path, **options):
    return [row.u * row.sensitivity for row in read_budget(path, **options)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{PLAIN},Divisor|a,6,N,2|b,3,R,1.732|c,3,rect.,sqrt(3)", [3, ROOT_3, ROOT_3]),
        (f"{PLAIN},Divisor|a,6,R,2√3|b,2,U,√2|c,6,T,√6", [ROOT_3, 2**0.5, 6**0.5]),
        (f"{PLAIN},Coverage factor (k),Sensitivity coefficient ci|a,6,Gaussian,2,-4", [-12]),
        (f"{PLAIN},k,Divisor|a,6,normal,2,2|b,±3,uniform,,1.73", [3, ROOT_3]),
        (f"{PLAIN}|a,6,Normal (k=2)", [3]),
        ("Component,Uncertainty,Divisor|a,6,2|b,3,√3", [3, ROOT_3]),
        ("Quantity,Standard uncertainty u(xi),PDF,c_i|a,3,rectangular,2", [6]),
        ("Source,u|a,3|b,4|Combined uncertainty,5|Expanded uncertainty,10|k,2", [3, 4]),
        ("Source,U (k=2),Distribution|a,6,normal", [3]),
        (f"{PLAIN},Standard uncertainty|a,3,R,1.7|b,,R,2", [ROOT_3, 2]),
        (f"{PLAIN},k|a,3,N,|b,4,N,|Total,5,N,|Expanded uncertainty (k=2),10,N,2", [3, 4]),
        (f"{PLAIN}|Total harmonic distortion,3,N|U,4,N|Combined,5,", [3, 4]),
        (f"{PLAIN},Unit|a,0.2,N,%|b,500,N,ppm", [0.002, 0.0005]),
        (f"{PLAIN},Unit,ci|a,2,N,mV,1|b,3,N,uV,1", [2, 0.003]),
        ("Source,Value (%),Distribution|a,0.2,N|b,500 ppm,N", [0.2, 0.05]),
        (f"{PLAIN},Unit,ci|a,0.2,N,%,1|b,0.5,N,%,2|c,2,N,K,0.02", [0.2, 1, 0.04]),
    ],
)
def test_budget(saved, text, expected):
    assert contributions(saved(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{PLAIN}|a,500 ppm,N|b,0.2 %,N|c,1e-3,N", [5e-4, 2e-3, 1e-3]),
        (f"{PLAIN},unit,ci|a,0.2,N,%,1|b,2,N,K,0.02 %/K", [2e-3, 4e-4]),
        (f"{PLAIN},unit,quantity|a,0.2,N,%,magnitude|b,1,N,mrad,phase", [2e-3, 0.18 / math.pi]),
        ("Source,Standard uncertainty / %|a,0.2", [2e-3]),
        ("Source,Value in %,Distribution|a,0.2,N", [2e-3]),
    ],
)
def test_budget_for_a_run(saved, text, expected):
    assert contributions(saved(text), for_a_run=True) == pytest.approx(expected)


@pytest.mark.parametrize("title", [NU, f"{NU}_eff", "veff", "vi", "Degrees of freedom", "D.o.F."])
def test_degrees_of_freedom(saved, title):
    rows = read_budget(saved(f"{PLAIN},{title}|a,1,N,4|b,1,N,∞|c,1,N,infinite"))
    assert [row.dof for row in rows] == [4, None, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN},Divisor|a,3,R,2", "says 2, but a rectangular"),
        (f"{PLAIN},Divisor|a,3,R,1", "says 1, but a rectangular"),
        (f"{PLAIN},Divisor|a,3,N,0", "k"),
        (f"{PLAIN},k,Divisor|a,3,N,2,1", "as 1 and as 2"),
        (f"{PLAIN}|a,3,T", "triangular or Student"),
        (f"{PLAIN}|a,3,normal (2 sigma)", "distribution"),
        ("Source,Value|a,3", "no column 'distribution'"),
        ("Source,U,Distribution|a,3,N", "Give k or a divisor"),
        ("Source,u,Distribution,k|a,3,N,2", "standard uncertainty, or a value"),
        (f"{PLAIN},Standard uncertainty|a,10.2,N,0.01", "the input's estimate"),
        (f"{PLAIN}|a,3,N|Total,9,N", "a total or a source"),
        (f"{PLAIN},Sensitivity (mV/g)|a,0.2 %,N,100", "the sensor's sensitivity"),
        (f"{PLAIN},unit,ci|a,0.2,N,%,1|b,2,N,K,0.02", "such as %/K"),
        (f"{PLAIN},unit|a,0.2,N,%|b,0.3,N,", "Fill in its unit"),
        (f"{PLAIN},unit|a,2,N,mV", "it is in mV"),
    ],
)
def test_budget_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_budget(saved(text), for_a_run=True)


def test_one_warning_names_the_unused_numbers_and_own_names_win(saved):
    path = saved(
        f"{PLAIN},sensitivity,ci,Contribution,Note|a,3,N,2,7,6,new|"
        "Combined standard uncertainty,,normal,,,6|Expanded uncertainty,,normal (k=2),,,12"
    )
    with pytest.warns(InputWarning, match=r"not used: 'ci', 'Contribution'\. ") as caught:
        assert contributions(path) == [6]
    assert len(caught) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (kHz),Sensitivity (mV/g),U (%),Phase (rad),U (rad)|0.16,100,0.4,-0.5,0.02",
        "f / Hz,S / (mV/g),U,φ / rad,U|160,100,0.4 %,-0.5,0.02",
        "Freq,Sensitivity,Phase,U,U|Hz,mV/g,rad,mV/g,mrad|160,100,-0.5,0.4,20",
        f"{REFERENCE},U (V/g),k,phase_rad,U(φ),k|160,100,0.0002,1,-0.5,0.02,2",
        f"{REFERENCE},Standard uncertainty (%),Phase in rad,U (k=1)|160,100,0.2,-0.5,0.01",
        f"{REFERENCE},Phase [rad],Uncertainty (ppm),Phase uncertainty,Coverage factor|"
        "160,100,-0.5,4000,0.02,2",
    ],
)
def test_reference(saved, text):
    (value,) = read_calibration(saved(text), "key").values
    expected = (160, 0.1 / 9.80665, math.degrees(-0.5), 0.002, math.degrees(0.01))
    assert value[:5] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        ("U,Phase (deg),U", "relative or in the magnitude's unit"),
        ("u (%),Phase (deg),U", "standard uncertainty or an expanded"),
        ("Uncertainty (%),Phase (deg),U", "standard uncertainty or an expanded"),
        ("U (%),Phase,U (deg)", "degrees or in radians"),
        ("U (%),Phase lag (deg),U (deg)", "no column 'phase_deg'"),
        ("U (%),Phase (deg),U phase (%)", "Give it in deg"),
        ("U (dB),Phase (deg),U", "it is in dB"),
    ],
)
def test_reference_refused(saved, titles, message):
    with pytest.raises(InputError, match=message):
        read_calibration(saved(f"{REFERENCE},{titles}|160,100,0.4,-1,0.2"), "key")


def test_a_references_own_names_win(saved):
    path = saved(
        "frequency_hz,magnitude,Sensitivity (mV/g),U_magnitude_rel,U (%),phase_deg,U_phase_deg|"
        "160,1,9807,0.004,7,0,1"
    )
    with pytest.warns(InputWarning, match=r"'Sensitivity \(mV/g\)', 'U \(%\)'"):
        assert read_calibration(path, "key").values[0][:4] == (160, 1, 0, 0.002)


def test_a_name_with_a_unit_after_it_gives_way_to_the_name_alone(saved):
    with pytest.warns(InputWarning, match="'value_percent'"):
        assert contributions(saved(f"{PLAIN},value_percent|a,0.002,N,0.2")) == [0.002]


def test_labcals_own_certificate_gives_no_warning():
    path = Path(__file__).parents[1] / "frozen/0.1.0/back-to-back/report.csv"
    assert read_calibration(path, "key").values


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (Hz),NMI,Sensitivity (mV/g),U (%),Coverage factor|160,A,50,0.4,2",
        "Frequency,Laboratory,Result (mV/g),Expanded uncertainty (V/g) (k=2)|160,A,50,0.0002",
        "point,Participant,value,Standard uncertainty (ppm)|160,A,50,2000",
        "point,lab,value,U,k|160,A,50,0.4 %,2",
    ],
)
def test_comparison(saved, text):
    (entry,) = read_results(saved(text))
    assert (entry.text("lab"), *result_of(entry)[:2]) == ("A", 50, pytest.approx(0.1))


def test_comparison_of_phases_in_radians(saved):
    found = compare([saved("f (kHz),NMI,Phase (rad),U (mrad),k|1,A,0.5,20,2|1,B,0.5,20,2")])
    assert (found.quantity, found.unit) == ("phase", "deg")
    assert result_of(read_results(saved("f,Phase (rad),U (mrad),k|1,0.5,20,2"))[0]) == (
        0.5,
        pytest.approx(0.01),
        "rad",
    )


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        ("Value,u,k", "standard uncertainty or an expanded"),
        ("Value (%),U (%),k", "a percentage of the value"),
        ("Phase,U,k", "degrees or in radians"),
        ("Value,U (k=3),k", "k is 2"),
    ],
)
def test_comparison_refused(saved, titles, message):
    with pytest.raises(InputError, match=message):
        compare([saved(f"Point,Lab,{titles}|1,A,5,0.1,2")])


@pytest.mark.parametrize(("title", "default"), [("Phase (rad)", "deg"), ("value", "rad")])
def test_a_pilots_series_in_radians(saved, title, default):
    (entry,) = read_stability(saved(f"Frequency,Date,{title}|1,2026-01-12,0.5"))
    assert stability_value(entry, default, "deg") == pytest.approx(math.degrees(0.5))


def test_a_small_u_among_lower_case_titles_is_read_with_a_warning(saved):
    with pytest.warns(InputWarning, match="read as expanded"):
        assert result_of(read_results(saved("point,value,u,k|1,5,0.2,2"))[0])[1] == 0.1
