"""The bench file: which instrument plays which role."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labcal.bench import roles
from labcal.bench.instrument import Entry, Instrument, Source
from labcal.bench.loads import Motor, Shaker
from labcal.errors import InputError, SettingError
from labcal.model.bench_facts import BenchFacts
from labcal.settings import Name, setting, validate

Table = dict[str, Any]

ROLES: dict[str, Any] = {
    "generator": roles.Generator,
    "rate_table": roles.RateTable,
    "sample_clock": roles.SampleClock,
    "vibrometer": roles.Vibrometer,
    "counter": roles.Counter,
    "tachometer": roles.Tachometer,
    "climate": roles.ClimateSensor,
    "digitiser": roles.Digitiser,
}


class BenchSettings(BenchFacts):
    name: str = setting("What the laboratory calls this bench.", min_length=1)
    visa_library: str = setting("'@py' for pyvisa-py, '@ivi' for the vendor's VISA.", "@py")
    generator: Table | None = setting("The source of the test signal.", None)
    rate_table: Table | None = setting("The two-axis rate table.", None)
    sample_clock: Table | None = setting("The generator that clocks the voltmeters.", None)
    shaker: Shaker | None = setting("The shaker and amplifier that the generator drives.", None)
    vibrometer: Table | None = setting("The laser vibrometer's controller.", None)
    motor: Motor | None = setting("The motor that the generator drives.", None)
    counter: Table | None = setting("The counter on the disc's pick-up.", None)
    tachometer: Table | None = setting("The serial line of the tachometer under calibration.", None)
    climate: Table | None = setting("The thermometer and hygrometer.", None)
    digitiser: dict[Name, Table] = setting("Each digitiser, named after its signal.", {})
    simulation: Table | None = setting("If present, simulators stand in for everything.", None)


@dataclass(frozen=True)
class BenchFile:
    label: str  # how messages name it
    path: Path
    text: str
    settings: BenchSettings
    instruments: dict[str, Instrument[Any]]

    def sources(self) -> list[Source[Any]]:
        return [each for each in self.instruments.values() if isinstance(each, Source)]

    def apparatus(self) -> dict[str, str]:
        shaker = self.settings.shaker
        told = {"Shaker": shaker.model, "Power amplifier": shaker.amplifier} if shaker else {}
        return {"Bench": self.settings.name} | told


def parse_bench(
    content: Table,
    text: str,
    file: Path,
    find_driver: Callable[[str], type[Instrument[Any]]],
    added_roles: Mapping[str, type[Instrument[Any]]],
) -> BenchFile:
    """`added_roles` are the roles of plug-ins that the file names."""
    own = {key: value for key, value in content.items() if key not in added_roles}
    settings = validate(BenchSettings, own, file)
    tables = {role: getattr(settings, role) for role in ROLES if role != "digitiser"}
    tables |= {role: content[role] for role in added_roles}
    tables |= {f"digitiser.{name}": table for name, table in settings.digitiser.items()}
    instruments, problems = {}, []
    for key, table in tables.items():
        if table is None:
            continue
        try:
            if not isinstance(table, dict) or "driver" not in table:
                validate(Entry, table, file, under=key)
            driver = find_driver(str(table["driver"]))
            if not issubclass(driver, {**ROLES, **added_roles}[key.partition(".")[0]]):
                raise SettingError(
                    "driver", f"{table['driver']} cannot play this role. Name another."
                )
            instruments[key] = driver(key, validate(driver.entry_model, table, file, under=key))
        except SettingError as error:
            problems.append(f"{file}: {key}.{error}")
        except InputError as error:
            problems.append(str(error))
    problems += [f"{file}: {problem}" for problem in _shared(instruments)]
    if problems:
        raise InputError("\n".join(problems))
    return BenchFile(str(file), file.resolve(), text, settings, instruments)


def _shared(instruments: dict[str, Instrument[Any]]) -> list[str]:
    """One meter under two names would record the same signal twice without complaint."""
    owners: dict[object, str] = {}
    problems = []
    for key, instrument in instruments.items():
        entry = instrument.entry
        owner = owners.setdefault((entry.address.upper(), getattr(entry, "channel", None)), key)
        if owner != key:
            problems.append(f"{key}.address: {owner} has {entry.address} already. Correct one.")
        for signal in instrument.signals if isinstance(instrument, roles.Digitiser) else ():
            if (owner := owners.setdefault(signal, key)) != key:
                problems.append(f"{key}: {owner} records '{signal}' already. Rename one.")
    return problems
