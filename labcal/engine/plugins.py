"""Finding drivers, methods and simulators through their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from labcal.bench.instrument import Instrument
from labcal.bench.simulation import Simulator
from labcal.errors import SettingError, choices
from labcal.model.method import Method


@cache
def installed(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"labcal.{kind}s")}


def _load(kind: str, name: str) -> Any:
    if name not in installed(kind):
        raise SettingError(kind, f"there is no {kind} '{name}'. {choices(name, installed(kind))}")
    return installed(kind)[name].load()


def method(name: str) -> Method[Any]:
    found: Method[Any] = _load("method", name)
    return found


def driver(name: str) -> type[Instrument[Any]]:
    found: type[Instrument[Any]] = _load("driver", name)
    return found


def simulator(name: str) -> type[Simulator]:
    found: type[Simulator] = _load("simulator", name)
    return found
