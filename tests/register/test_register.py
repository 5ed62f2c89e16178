import shutil
import tomllib
from pathlib import Path

import pytest

from labcal.register.lookup import _months_after


def found(office, *words):
    matches = office.do("search", *words, "--json").json
    return {kind: len(each) for kind, each in matches.items() if each}


def test_existing_folders_are_taken_in_and_followed(office, tmp_path):
    Path("2025/a").mkdir(parents=True)
    shutil.copy("run.h5", "2025/a/copy.h5")
    Path("2025/foreign.h5").write_text("not a run")
    outcome = office.do("register", "runs", ".")
    assert "foreign.h5 is not a labcal run file" in outcome.err
    (sensor,) = office.do("sensors", "--json").json["sensors"]
    assert (sensor["serial"], sensor["runs"], sensor["customer"]) == ("0002", 1, "Example customer")
    assert sensor["last"]["result"].startswith("1.012")
    assert found(office, "ELECTRIC", "002") == {"sensors": 1}
    assert found(office, "electric", "003") == found(office, "%") == {}

    moved = shutil.move(tmp_path, tmp_path.with_name(f"{tmp_path.name} moved"))
    office.root.parent.mkdir()
    for each in Path(moved).iterdir():
        shutil.move(each, tmp_path)
    for run in office.folder.rglob("*.h5"):
        run.unlink()
    assert found(office, "electric") == {}


def test_workspace_within_a_folder_that_it_has_taken_in(office, tmp_path):
    office.issue()
    assert office.do("register", "runs", tmp_path).out.endswith(": 1.\n")


@pytest.mark.parametrize(
    ("day", "months", "due"),
    [
        ("2024-02-29", 12, "2025-02-28"),
        ("2026-08-31", 6, "2027-02-28"),
        ("2026-12-15", 24, "2028-12-15"),
    ],
)
def test_due_date(day, months, due):
    assert str(_months_after(day, months)) == due


def test_sensors_that_are_due(office):
    office.do("register", "runs", ".")
    assert office.do("sensors", "--due-within", 40, "--json").json["sensors"] == []
    office.do(
        "register",
        "sensor",
        "0002",
        "--model",
        "piezoelectric ACCELEROMETER",
        "--interval-months",
        1,
    )
    assert len(office.do("sensors", "--due-within", 40, "--json").json["sensors"]) == 1


def test_job_for_a_new_sensor_starts_from_its_model(office, cli):
    office.revise("--set", "certificate.order=old", "--set", "certificate.place=their plant")
    office.do("register", "model", "run.h5")
    office.do("register", "customer", "Müller/Söhne", "--address", "Street 1\nTown")
    add = ["jobs", "add", "007", "--bench", "bench.toml", "--json"]
    assert "Give its --model" in office.do(*add).err
    job = office.do(
        *add,
        "--model",
        "Piezoelectric accelerometer",
        "--customer",
        "müller/söhne",
        "--received",
        "2026-03-04",
        "--condition",
        "good",
    ).json
    recipe = tomllib.loads(Path(job["recipe"]).read_text("utf-8"))
    assert recipe["sensor"] == {
        "model": "Piezoelectric accelerometer",
        "serial": "007",
        "nominal_sensitivity": 1e-12,
    }
    assert {key: str(value) for key, value in recipe["certificate"].items()} == {
        "customer": "Müller/Söhne",
        "customer_address": "Street 1\nTown",
        "received_date": "2026-03-04",
        "received_condition": "good",
        "orientation": "Vertical, on the reference",
        "amplifier": "Charge amplifier",
    }

    def states():
        return [each["state"] for each in office.do("jobs", "list", "--json").json["jobs"]]

    assert states() == ["pending"]
    assert cli("run", job["recipe"], "--bench", job["bench"], "--out", job["run"]).status == 0
    assert states() == ["measured"]
    assert office.issue("--laboratory", "laboratory.toml", run=job["run"]).status == 0
    again = office.do(*add).json
    shutil.rmtree(office.root / "index")
    assert states() == ["issued", "pending"]
    recipe = tomllib.loads(Path(again["recipe"]).read_text("utf-8"))
    assert recipe["settings"]["last_calibration"] == Path(job["run"]).name
    assert "received_date" not in recipe["certificate"]
    assert found(office, "müller") == {"sensors": 1, "certificates": 1, "customers": 1}
    office.do("jobs", "remove", job["name"])
    assert states() == ["pending"]
