import os

# Before numpy loads: the test processes share the cores already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import json
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, settings

from labcal.cli import main
from labcal_simulators.bench import SimulatedBench
from support.lab import Lab

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def reference_data():
    if "LABCAL_REFERENCE_DATA" not in os.environ:
        pytest.skip("LABCAL_REFERENCE_DATA does not name the folder of other people's files")
    return Path(os.environ["LABCAL_REFERENCE_DATA"])


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        assert self.out, self.err
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _serial_sockets_close_at_once(monkeypatch):
    monkeypatch.setattr(
        "serial.urlhandler.protocol_socket.time", SimpleNamespace(sleep=lambda _: None)
    )


@pytest.fixture(autouse=True, scope="session")
def _locks_and_stops_of_its_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LABCAL_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def _workspace_of_its_own(tmp_path_factory, monkeypatch):
    monkeypatch.setenv(
        "LABCAL_WORKSPACE", str(tmp_path_factory.getbasetemp() / "none" / uuid4().hex)
    )


@pytest.fixture
def simulations(monkeypatch):
    """Every simulated bench that has been started, so that its own state can be judged."""
    started, start = [], SimulatedBench.__init__

    def remembered(self, *arguments):
        start(self, *arguments)
        started.append(self)

    monkeypatch.setattr(SimulatedBench, "__init__", remembered)
    return started


@pytest.fixture
def lab(tmp_path, simulations):
    """Makes a method's example recipe and bench, to be changed and then run."""
    return lambda method="rotation", recipe="recipe", bench="bench": Lab(
        method, recipe, bench, tmp_path, simulations
    )
