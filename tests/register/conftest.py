import shutil
from types import SimpleNamespace

import pytest

from labcal.reports.laboratory import example_profile
from support.lab import Lab


@pytest.fixture(scope="session")
def _measured(tmp_path_factory):
    lab = Lab("back-to-back", "recipe", "bench", tmp_path_factory.mktemp("measured"), [])
    lab.shake({80: 20, 160: 20}, records=3).run()
    (lab.folder / "laboratory.toml").write_text(example_profile(), "utf-8")
    return lab.folder


@pytest.fixture
def office(_measured, tmp_path, monkeypatch, cli):
    """A simulated run in the working folder, and the commands with a workspace beside it."""
    shutil.copytree(_measured, folder := tmp_path / "bench")
    monkeypatch.chdir(folder)
    root = tmp_path / "records"

    def do(*arguments):
        return cli(*arguments, "--workspace", root)

    def issue(*more, run="run.h5"):
        return do("issue", run, "--approved-by", "Head of laboratory", "--json", *more)

    def revise(*more, run="run.h5"):
        return do("revise", run, "--by", "Operator 2", "--reason", "found later", "--json", *more)

    def statuses():
        return {c["number"]: c["status"] for c in do("certificates", "--json").json["certificates"]}

    return SimpleNamespace(
        folder=folder,
        root=root,
        do=do,
        issue=issue,
        revise=revise,
        statuses=statuses,
        record="series1/spot1/point/160Hz/2",
    )
