"""What a certificate lists, what makes it a draft, and what a waiver covers."""

import json
import re
import shutil
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import labcal
from labcal.api import check
from labcal.model.provenance import Provenance
from labcal.register import lookup
from labcal.register.index import open_index
from labcal.register.workspace import find_workspace
from labcal.reports.laboratory import example_profile
from support.closed_forms import import_records, phasor, record
from support.equipment import PAPERS, entry, of_role, table
from support.lab import other_warnings, write_toml

FROZEN = Path(__file__).parents[1] / "frozen" / "0.1.0"
REFERENCE = ["frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg,unit"] + [
    f"{hz},13.018,0,0.2,0.2,mV/(m/s^2)" for hz in (80, 160)
]


@pytest.fixture(autouse=True)
def _profile(tmp_path):
    (tmp_path / "laboratory.toml").write_text(example_profile(), "utf-8")


@pytest.fixture
def stated(tmp_path):
    def read(settings=None, run="run.h5"):
        labcal.report(tmp_path / run, out := tmp_path / "c.json", settings)
        return json.loads(out.read_text("utf-8"))["certificate"]

    return read


def serials(certificate):
    return {each["serial"] for each in certificate["equipment"]}


def gaps(certificate):
    return re.findall(r'--waive "(.*?)=REASON"', "\n".join(certificate["missing"]))


@pytest.fixture
def issue(cli, tmp_path):
    return lambda *more, run="run.h5": cli(
        "issue", tmp_path / run, "--approved-by", "Head", "--json", *more
    )


@pytest.fixture
def real(cli, tmp_path):
    """An import against a reference, measured on 2026-03-04."""

    def run(equipment=None, heading=(), out="run.h5", settings=None, **tables):
        if equipment is None:
            equipment = [entry(role) for role in ("digitiser", "climate", "reference")]
        file = table(tmp_path, *heading, *REFERENCE, name="reference.csv")
        outcome = import_records(
            cli,
            tmp_path / out,
            "back-to-back",
            [record(160, {"sensor": phasor(1, 0), "reference": phasor(1, 0)})],
            {"reference_calibration": file} | (settings or {}),
            certificate={"calibration_date": "2026-03-04", "equipment": equipment},
            **tables,
        )
        assert outcome.status == 0, outcome.err
        return outcome.json

    return run


@pytest.mark.parametrize(
    ("method", "settings", "listed"),
    [
        ("back-to-back", {}, {"51A", "SIM-SINE", "REF-1", "SIM-CHARGE"}),
        ("interferometry", {}, {"51A", "SIM-DS360", "SIM-LASER"}),
        (
            "interferometry",
            {"reference": "velocity", "reference_range_v": 10},
            {"51A", "SIM-DS360", "SIM-VIBROMETER"},
        ),
        ("rotation", {}, {"SIM-TABLE", "SIM-CLOCK", *(f"SIM-METER-{n}" for n in "123")}),
        ("tachometer", {}, {"SIM-COUNTER", "SIM-SINE"}),
    ],
)
def test_each_example_lists_what_it_uses_and_is_issued(
    lab, stated, issue, method, settings, listed
):
    lab = lab(method).brief()
    lab.settings |= settings
    assert check(*lab.files())["warnings"] == []
    lab.run()
    assert serials(stated()) == listed | {"SIM-DEWK"}
    assert all(all(each.values()) for each in stated()["equipment"])
    assert issue().status == 0


def test_provenance_travels_through_both_coil_stages(lab, stated, issue, cli, tmp_path):
    lab("coil").brief().run()
    first = issue().json
    site = lab("coil", "in-situ", "site").brief()
    site.run("site.h5")
    assert issue(run="site.h5").status == 0
    named = {"coefficient_from": first["folder"]}
    (coefficient,) = [e for e in stated(named, "site.h5")["equipment"] if e["serial"] == "0003"]
    assert coefficient["certificate_number"] == first["number"]
    assert coefficient["calibrated_by"] == "Example Calibration Laboratory"
    (source,) = labcal.analyse(site.out, named).details["builds_on"]
    assert (source["age_days"], source["builds_on"][0]["numbers"]) == (0, ["SIM-CAL-0"])
    cli("withdraw", first["number"], "--by", "Head", "--reason", "wrong")
    assert gaps(stated(named, "site.h5")) == ["coefficient:withdrawn"]


def test_a_generator_needs_a_calibration_only_if_it_gives_the_frequency(lab, stated):
    lab = lab("interferometry").brief()
    lab.bench["generator"]["calibration_due"] = "2020-01-31"
    lab.run()
    assert gaps(stated()) == ["generator:overdue"]
    without = stated({"timebase": "digitiser"})
    assert without["missing"] == []
    assert "SIM-DS360" not in serials(without)


def test_gaps_are_told_beforehand_and_waived_in_the_drafts_words(lab, stated, issue):
    lab = lab("back-to-back").brief()
    lab.bench["equipment"].remove(of_role(lab, "charge_amplifier"))
    of_role(lab, "reference")["calibration_due"] = "2020-01-31"
    del lab.bench["climate"]["certificate_number"], lab.bench["climate"]["calibrated_by"]
    told = check(*lab.files())["warnings"]
    assert len(told) == 3
    assert other_warnings(lab.run()) == told
    named = gaps(stated())
    assert named == [
        "climate:certificate_number,calibrated_by",
        "reference:overdue",
        "charge_amplifier:missing",
    ]
    waivers = [word for what in named for word in ("--waive", f"{what}=Checked; error = 0")]
    assert "charge_amplifier:missing" in issue(*waivers[:4]).err
    assert "does not lack" in issue(*waivers, "--waive", "climate:overdue=x").err
    assert "no reason" in issue("--waive", "reference:overdue=REASON").err
    in_part = {"what": "climate:calibrated_by", "by": "Operator 2", "reason": "Lost"}
    assert gaps(stated({"certificate.waivers": [in_part]}))[0] == "climate:certificate_number"
    labcal.revise(lab.out, {"certificate.waivers": [in_part]}, by="Operator 2", reason="Lost")
    folder = Path(issue(*waivers).json["folder"])
    kept = json.loads((folder / "recipe.json").read_text("utf-8"))["certificate"]["waivers"]
    assert [each["by"] for each in kept] == ["Operator 2", "Head", "Head", "Head"]


@pytest.mark.parametrize(
    ("facts", "found"),
    [
        ({"calibration_due": "2026-03-04"}, []),
        ({"calibration_due": "2026-03-03"}, ["reference:overdue"]),
        ({"calibration_date": "2026-03-04"}, []),
        ({"calibration_date": "2026-03-05"}, ["reference:later"]),
        ({"role": "referense"}, ["reference:" + ",".join(["serial", *PAPERS])]),
    ],
)
def test_dates_are_judged_on_the_day_of_the_calibration(real, stated, facts, found):
    real([entry("digitiser"), entry("climate"), entry("reference") | facts])
    assert gaps(stated()) == found


def test_the_day_is_the_laboratorys(lab, stated, tmp_path):
    """These two zones are never on the same day."""
    lab = lab("tachometer").brief()
    ended = datetime.fromisoformat(lab.run().ended_utc)
    lab.bench["counter"]["calibration_due"] = ended.astimezone(ZoneInfo("Etc/GMT+12")).date()
    for zone, found in (("Etc/GMT+12", []), ("Etc/GMT-14", ["counter:overdue"])):
        profile = f'time_zone = "{zone}"\n{example_profile()}'
        (tmp_path / "laboratory.toml").write_text(profile, "utf-8")
        assert gaps(stated({"bench": lab.files()[1]})) == found


def test_the_references_file_comes_first_and_another_certificate_is_not_mixed_in(real, stated):
    heading = ["Certificate No.: R-9", "Laboratory: PTB, Braunschweig", "Calibration date,4.2.2026"]
    result = real(heading=heading)
    assert result["details"]["builds_on"][0]["age_days"] == 28
    assert gaps(stated()) == ["reference:serial,calibration_due"]
    own = {"role": "reference", "name": "8305", "serial": "7", "calibration_due": "2027-01-01"}
    certificate = stated({"certificate.equipment": [own]})
    assert gaps(certificate) == ["digitiser:missing", "climate:missing"]
    assert list(certificate["equipment"][0].values()) == [
        *("8305", "7", "2027-01-01", "R-9", "PTB, Braunschweig", "2026-02-04")
    ]


def test_the_serial_number_above_a_references_table_is_checked(lab, tmp_path):
    lab = lab("back-to-back").brief()
    table(tmp_path, "S/N: REF-2", *REFERENCE, name="reference.csv")
    with pytest.raises(labcal.InputError, match="is of REF-2"):
        check(*lab.files())


def test_a_dcc_gives_its_provenance(real, stated, reference_data):
    dcc = str(reference_data / "dcc" / "ptb_accelerometer_8305.xml")
    own = entry("reference", serial="1887766", certificate_number="PTB-17042-2022")
    real([own], settings={"reference_calibration": dcc, "reference_gain": 1e10})
    (listed,) = stated()["equipment"]
    assert (listed["calibration_date"], listed["calibration_due"]) == ("2022-07-08", "2040-01-01")
    assert listed["calibrated_by"].startswith("Physikalisch Technische")
    assert "reference_amplifier:missing" in gaps(stated())


def test_one_of_several_must_be_named(real, stated):
    two = [entry("charge_amplifier", serial=serial) for serial in "AB"]
    real([], settings={"charge_gain_v_per_c": 1e9}, bench={"equipment": two})
    assert "charge_amplifier:missing" in gaps(stated())
    chosen = {"certificate.equipment": [{"name": "X", "role": "charge_amplifier", "serial": "B"}]}
    assert serials(stated(chosen)) == {"", "B"}
    assert not any("charge" in gap for gap in gaps(stated(chosen)))


def test_a_real_bench_is_told_of_the_examples_entries(lab):
    lab = lab("back-to-back").brief()
    del lab.bench["simulation"]
    for each in (lab.bench["generator"], lab.bench["climate"], *lab.bench["equipment"]):
        each |= PAPERS | {"serial": each["serial"].removeprefix("SIM-")}
    lab.bench["digitiser"]["card"]["calibration_due"] = "2040-01-01"
    (warning,) = check(*lab.files())["warnings"]
    assert "example's entries: Digitiser (card). " in warning


def test_a_run_of_the_release_takes_the_facts_of_its_own_instruments(lab, stated, tmp_path):
    shutil.copy(FROZEN / "rotation" / "run.h5", run := tmp_path / "run.h5")
    bench = lab().bench
    bench["digitiser"]["event"]["serial"] = "ANOTHER"
    meters = bench["digitiser"]
    meters["sensor"], meters["rate_error"] = meters["rate_error"], meters["sensor"]
    path = write_toml(tmp_path / "now.toml", bench)
    result = labcal.revise(run, {"bench": path}, by="Operator 2", reason="The certificates")
    assert any("'ANOTHER'" in warning for warning in result.warnings)
    path.unlink()
    certificate = stated()
    assert gaps(certificate) == [
        "digitiser.event:certificate_number,calibrated_by,calibration_date"
    ]
    numbers = {each["serial"]: each["certificate_number"] for each in certificate["equipment"]}
    assert numbers["SIM-METER-1"] == meters["rate_error"]["certificate_number"]


def test_a_later_bench_file_leaves_a_run_the_equipment_that_it_had(lab, stated):
    lab = lab("back-to-back").brief()
    lab.run()
    before = stated()["equipment"]
    lab.bench["digitiser"]["card"] |= {"certificate_number": "2", "calibration_date": "2098-01-01"}
    of_role(lab, "charge_amplifier").update(PAPERS, serial="NEW")
    later = {"bench": lab.files()[1]}
    assert (stated(later)["equipment"], stated(later)["missing"]) == (before, [])
    assert len(other_warnings(labcal.analyse(lab.out, later))) == 2


def test_gravity_of_the_bench(lab):
    lab = lab().short()
    own_m_s2 = lab.settings.pop("local_gravity_m_s2")
    del lab.settings["local_gravity_u_m_s2"]
    with pytest.raises(labcal.InputError, match="here or in the bench file"):
        check(*lab.files())
    lab.truth["room"]["gravity_m_s2"] = 9.81274
    lab.bench |= {"local_gravity_m_s2": 9.81274, "local_gravity_u_m_s2": 3e-6}
    lab.assert_within(result := lab.run(), 3e-4, 0.05)
    assert "Local gravity is 9.81274 m/s^2, as stated for the bench." in result.remarks
    again = labcal.analyse(lab.out, {"local_gravity_m_s2": own_m_s2})
    ratio = again.points[0].magnitude / result.points[0].magnitude
    assert ratio == pytest.approx(9.81274 / own_m_s2, rel=1e-7)
    lab.settings["local_gravity_m_s2"] = own_m_s2
    for warnings in (again.warnings, check(*lab.files())["remarks"], lab.run("2.h5").warnings):
        assert sum("The recipe's is used" in warning for warning in warnings) == 1


def test_gravity_from_the_benchs_file_is_listed_and_stays_with_the_run(lab, stated, tmp_path):
    lab = lab().short()
    del lab.settings["local_gravity_m_s2"]
    readings = table(tmp_path, "time_utc,g_ugal", "2024-05-31T14:00:00Z,980101800")
    measurement = {"readings": readings, "height_m": 1, "u_ugal": 2}
    measurement |= dict.fromkeys(("pressure", "polar_motion", "tide"), False)
    site = {"name": "Pier", "latitude_deg": 39, "longitude_deg": -77, "height_m": 100}
    path = write_toml(tmp_path / "g.toml", {"site": site, "measurement": measurement})
    lab.bench["local_gravity_from"] = path.name
    lab.assert_within(lab.run(), 3e-4, 0.05)
    path.unlink()
    assert gaps(stated()) == ["local_gravity:certificate_number,calibrated_by"]
    assert stated()["equipment"][-1]["calibration_date"] == "2024-05-31"


def test_placeholders_are_gaps(real, stated):
    blank = entry("climate", serial="?", certificate_number=" ", calibrated_by="n/a")
    real([entry("digitiser"), entry("reference"), blank])
    assert gaps(stated()) == ["climate:serial,certificate_number,calibrated_by"]


def test_recipe_does_not_prolong_the_benchs_due_date(real, stated):
    own = {
        "role": "climate",
        "name": "Climate",
        "serial": "climate-1",
        "calibration_due": "2040-01-01",
    }
    bench = {"equipment": [entry("climate", calibration_due="2026-01-01")]}
    real([entry("digitiser"), entry("reference"), own], bench=bench)
    assert gaps(stated()) == ["climate:overdue"]


def test_import_keeps_the_certificate_that_held_on_its_day(real, stated, tmp_path):
    real([entry("digitiser"), entry("reference")], bench={"equipment": [entry("climate")]})
    later = entry("climate", certificate_number="K-18", calibration_date="2026-06-01")
    found = stated({"bench": write_toml(tmp_path / "later.toml", {"equipment": [later]})})
    assert {each["certificate_number"] for each in found["equipment"]} == {"K-17"}


@pytest.mark.parametrize("status", ["withdrawn", "superseded"])
def test_reference_that_is_taken_back_after_the_run(lab, cli, issue, status):
    lab = lab("back-to-back").brief()
    lab.run("first.h5")
    first = issue(run="first.h5").json
    shutil.copy(Path(first["folder"], "certificate.xml"), lab.folder / "copy.xml")
    del lab.settings["reference_serial"]
    lab.settings.update(reference_calibration="copy.xml", reference_gain=1e10)
    lab.settings.update(allowed_jump_rel=1)
    lab.bench["equipment"] = [
        each for each in lab.bench["equipment"] if each["role"] != "reference"
    ]
    lab.truth["sensor"]["reference"] = lab.truth["sensor"]["sensor"]
    lab.bench["equipment"].append(entry("reference_amplifier"))
    lab.run("run.h5")
    assert "reference:superseded" in issue("--supersedes", first["number"], "--reason", "slip").err
    number = issue().json["number"]
    if status == "withdrawn":
        told = cli("withdraw", first["number"], "--by", "Head", "--reason", "fault")
    else:
        told = issue("--supersedes", first["number"], "--reason", "fault", run="first.h5")
    assert f"{number}." in told.err
    assert f'--waive "reference:{status}=REASON"' in issue().err


def test_entry_cannot_cite_a_certificate_for_other_values(lab, cli, issue):
    lab = lab("back-to-back").brief()
    lab.run("first.h5")
    number = issue(run="first.h5").json["number"]
    del lab.settings["reference_serial"]
    lab.settings.update(reference_calibration="first.h5", reference_gain=1e10)
    lab.truth["sensor"]["reference"] = lab.truth["sensor"]["sensor"]
    lab.bench["equipment"] = [
        each for each in lab.bench["equipment"] if each["role"] != "reference"
    ]
    first = labcal.analyse(lab.folder / "first.h5")
    for name, changes in (
        ("same.h5", {"certificate.order": "7"}),
        ("other.h5", {"charge_gain_v_per_c": 1.01e10}),
    ):
        labcal.revise(lab.folder / "first.h5", changes, by="Head", reason="later")
        (source,) = lab.run(name).details["builds_on"]
        assert source["raw_sha256"] == first.raw_sha256
        with open_index(find_workspace()) as index:
            status = lookup.taken_back(index, Provenance(**source | {"numbers": [number]}))
        assert status == ("" if name == "same.h5" else "different")
    with open_index(find_workspace()) as index:
        another = Provenance(**source | {"numbers": [number], "serials": ["another"]})
        assert lookup.taken_back(index, another) == "different"


def test_last_calibration_that_is_withdrawn_is_not_stated(lab, cli, issue):
    lab = lab("back-to-back").brief()
    lab.run("first.h5")
    first = issue(run="first.h5").json
    for name, source in (("a.h5", "first.h5"), ("b.h5", first["folder"])):
        lab.settings["last_calibration"] = source
        lab.run(name)
    cancelling = issue("--supersedes", first["number"], "--reason", "measured again", run="a.h5")
    assert "the certificate of that one is superseded" in cancelling.err
    assert issue(run="a.h5").status == 0
    cli("withdraw", first["number"], "--by", "Head", "--reason", "wrong sensor")
    assert all("A valid last calibration" in issue(run=name).err for name in ("a.h5", "b.h5"))
    labcal.revise(lab.out, {"last_calibration": None}, by="Head", reason="withdrawn")
    assert issue(run="b.h5").status == 0


def test_last_calibration_whose_values_were_amended_is_not_stated(lab, issue):
    lab = lab("back-to-back").brief()
    lab.run("first.h5")
    number = issue(run="first.h5").json["number"]
    lab.settings["last_calibration"] = "first.h5"
    lab.run("run.h5")
    number = issue("--supersedes", number, "--reason", "address", run="first.h5").json["number"]
    assert issue().status == 0
    labcal.revise(
        lab.folder / "first.h5", {"charge_gain_v_per_c": 1.05e10}, by="Head", reason="gain"
    )
    issue("--supersedes", number, "--reason", "gain", run="first.h5")
    assert "the certificate of that one is superseded" in issue().err


def test_last_calibration_is_not_later_than_this_one(real, stated, tmp_path):
    last = table(tmp_path, "Calibration date: 2026-05-01", *REFERENCE, name="last.csv")
    real(settings={"last_calibration": last})
    assert any("later than this" in text for text in stated()["missing"])


def test_due_date_that_a_later_bench_file_moves_is_pointed_out(real, tmp_path):
    overdue = entry("climate", calibration_due="2026-01-01")
    real([entry("digitiser"), entry("reference")], bench={"equipment": [overdue]})
    later = write_toml(tmp_path / "later.toml", {"equipment": [entry("climate")]})
    result = labcal.analyse(tmp_path / "run.h5", {"bench": later})
    assert any("was due on 2026-01-01" in text for text in result.warnings)
