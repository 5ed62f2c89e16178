"""What the laboratory states of a sensor and of a customer: one small file for each."""

from pathlib import Path
from typing import Any, TypeVar

from labcal.readers.text import read_toml
from labcal.register.workspace import Workspace, file_name, write_toml
from labcal.settings import Settings, setting, validate

C = TypeVar("C", bound=Settings)


class SensorCard(Settings):
    model: str = setting("The sensor's type, as its maker names it.", min_length=1)
    serial: str = setting("Its serial number.", min_length=1)
    customer: str = setting("Its owner.", "")
    interval_months: int | None = setting("The time between its calibrations.", None, ge=1, le=1200)
    notes: str = setting("Anything else. It goes on no certificate.", "")


class CustomerCard(Settings):
    name: str = setting("The customer's name.", min_length=1)
    address: str = setting("The customer's address.", "")
    notes: str = setting("Anything else. It goes on no certificate.", "")


def sensor_file(workspace: Workspace, model: str, serial: str) -> Path:
    return workspace.root / "sensors" / f"{file_name(model.casefold(), serial.casefold())}.toml"


def customer_file(workspace: Workspace, name: str) -> Path:
    return workspace.root / "customers" / f"{file_name(name.casefold())}.toml"


def read_card(kind: type[C], path: Path) -> C | None:
    return validate(kind, read_toml(path)[0], path) if path.is_file() else None


def update_card(kind: type[C], path: Path, **given: Any) -> C:
    """What is given as None stays as it is."""
    content = read_toml(path)[0] if path.is_file() else {}
    content |= {key: value for key, value in given.items() if value is not None}
    card = validate(kind, content, path)
    write_toml(path, content)
    return card
