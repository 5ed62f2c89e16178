"""A workspace with one file of each kind, and no index. It is never made again.

Its run lists its equipment, and has a revision. Its certificate is issued and withdrawn.
"""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import labcal

RUN = "runs/0002-back-to-back-20261221.h5"
FOLDER = "certificates/SIM-2026-0001"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "workspace", tmp_path / "records"))


def test_certificate_is_whole_and_its_numbers_come_again(cli):
    assert cli("verify", FOLDER, "--json").json == {
        "records": 10, "complete": True, "damaged": [], "status": "withdrawn",
    }  # fmt: skip
    (then,) = json.loads(Path(FOLDER, "result.json").read_text("utf-8"))["points"]
    for run in (RUN, f"{FOLDER}/run.h5"):
        result = labcal.analyse(run)
        assert (result.revision.by, list(result.excluded.values())) == (
            "Operator 2",
            ["door slammed"],
        )
        assert result.points[0].magnitude == approx(then["magnitude"], rel=1e-8, abs=0)
    assert labcal.report(RUN, "preview.csv", {"certificate.number": "1"}).missing == []


def test_register_opens(cli):
    found = cli("search", "example", "--json").json
    assert [len(found[kind]) for kind in ("sensors", "certificates", "customers")] == [1, 1, 1]
    assert (
        cli(
            "jobs",
            "add",
            "0003",
            "--model",
            "Piezoelectric accelerometer",
            "--bench",
            "bench/bench.toml",
        ).status
        == 0
    )
    assert [job["state"] for job in cli("jobs", "list", "--json").json["jobs"]] == [
        "measured",
        "pending",
    ]
    assert "has not been made yet" in cli("daily-check", "show", "--bench", "bench/bench.toml").err
