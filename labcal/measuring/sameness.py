"""On resuming: holding the bench file against the one with which the run began."""

import tomllib
from collections.abc import Collection, Iterator, Mapping

from labcal.bench.file import BenchFile
from labcal.errors import InputError
from labcal.model.equipment import CERTIFICATE_KEYS
from labcal.model.header import Header

Instruments = Mapping[str, Mapping[str, object]]

_WIRING = ("driver", "channel")
# These say how an instrument is reached or administered, or are compared on their own.
_NO_SETTINGS = ("address", "identity", "inputs", *CERTIFICATE_KEYS, *_WIRING)


def confirm_instruments(then: Instruments, now: Instruments, file: BenchFile) -> None:
    for key in then:
        was, has = (
            [each.get(key, {}).get(fact) for fact in ("identity", "serial")] for each in (then, now)
        )
        if was != has:
            raise InputError(
                f"{file.label}: {key}: the run began with {was[0]} (serial {was[1]}), and this is "
                f"{has[0]} (serial {has[1]}). Put that instrument back, or start a new run."
            )


def changed_wiring(then: Instruments, now: Instruments, signals: Collection[str]) -> Iterator[str]:
    """`signals` are those that the run has recorded. Other inputs are free to change."""
    owners = {_place(entry): key for key, entry in then.items()}
    for key, was in then.items():
        has = now[key]
        for name in _WIRING:
            if name in was:
                yield from _change(f"{key}.{name}", was[name], has.get(name))
        old, new = was.get("inputs"), has.get("inputs")
        if isinstance(old, dict) and isinstance(new, dict):
            for signal in (signal for signal in old if signal in signals):
                yield from _change(f"{key}.inputs.{signal}", old[signal], new.get(signal))
        # Two meters of one type may give the same identity, and only the address tells them apart.
        owner = owners.get(_place(has), key)
        if owner != key and then[owner]["identity"] == was["identity"]:
            yield f"{key}.address is now {has['address']}, which was the address of {owner}"


def _place(entry: Mapping[str, object]) -> tuple[str, object]:
    return str(entry["address"]).upper(), entry.get("channel")


def changed_apparatus(header: Header, file: BenchFile) -> Iterator[str]:
    now = file.apparatus()
    for name, was in header["apparatus"].items():
        if name != "Bench":  # the name of a bench is no part of it
            yield from _change(f"the {name.lower()}", was, now.get(name))
    motor = tomllib.loads(header["bench_text"]).get("motor")
    if motor and file.settings.motor:
        yield from _change("motor.model", str(motor["model"]), file.settings.motor.model)


def changed_settings(then: Instruments, now: Instruments) -> Iterator[str]:
    """Those of the drivers, such as limits. The check record shows whether they matter."""
    for key, was in then.items():
        for name, value in was.items():
            if name not in _NO_SETTINGS and name in now[key]:
                yield from _differences(f"{key}.{name}", value, now[key][name])


def _differences(key: str, was: object, has: object) -> Iterator[str]:
    if isinstance(was, dict) and isinstance(has, dict):
        for name in (name for name in was if name in has):
            yield from _differences(f"{key}.{name}", was[name], has[name])
    elif was != has:
        yield key  # not its value, which may be a security code


def _change(what: str, was: object, has: object) -> Iterator[str]:
    if str(was).casefold().split() != str(has).casefold().split():
        yield f"{what} was '{was}' and is now " + ("missing" if has is None else f"'{has}'")
