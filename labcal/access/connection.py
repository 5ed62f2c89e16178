"""Opening a bench's instruments, and leaving them safe."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

from labcal.access import latch
from labcal.access.adapters import SharedAdapter
from labcal.access.simulations import find_served, start_simulation
from labcal.access.sources import SourceStop, stop_all
from labcal.access.watched import WatchedPorts
from labcal.bench.bench import Bench
from labcal.bench.clock import Clock, Control
from labcal.bench.exchange import Exchange, Recorder
from labcal.bench.file import BenchFile
from labcal.bench.instrument import Instrument, Source
from labcal.bench.link import Ports
from labcal.bench.prologix import Adapter
from labcal.bench.transports import AddressedPorts
from labcal.catalogue.loading import in_file
from labcal.errors import (
    InputError,
    InstrumentError,
    LabcalError,
    LinkError,
    LinkTimeoutError,
    SettingError,
    TransientError,
    UnsafeError,
)

_REFUSED_STOP_S = 0.5


class Connection:
    def __init__(
        self, file: BenchFile, control: Control | None = None, trace: bool = False
    ) -> None:
        simulated = file.settings.simulation is not None
        self.simulation = find_served(file) if simulated else None
        self.is_external = not simulated or self.simulation is not None
        if not self.is_external:
            self.simulation = start_simulation(file)
        self.bench = Bench(file, Clock(self.simulation.time if self.simulation else None, control))
        self.identities: dict[str, str] = {}
        self.backlog: list[str] = []  # the log, until there is a journal to take it
        self.write_log: Callable[[str], None] = self.backlog.append
        self._trace, self._life = trace, self.bench.clock.control.life
        self._is_prepared = False
        self._open: set[str] = set()
        self._only_to_stop: set[str] = set()  # sources whose last connection was for that alone
        self._examined: set[str] = set()
        self._adapters: dict[str, Adapter] = {}

    def log(self, text: str) -> None:
        self.write_log(f"{self.bench.clock.stamp()} {text}")

    def address(self, instrument: Instrument[Any]) -> str:
        written: str = instrument.entry.address
        address = self.simulation.address(written) if self.simulation else written
        if address is None:
            raise SettingError(
                f"{instrument.key}.address",
                f"nothing is simulated at {written}. Use an address from the [simulation] "
                "tables, or delete those tables to use real instruments.",
            )
        return address

    def _adapter(self, port: str) -> Adapter:
        adapter = Adapter(port)
        if self.is_external:
            adapter = SharedAdapter(port, lambda: self.bench.clock.is_shielded, self.log)
        return self._adapters.setdefault(port.upper(), adapter)

    def _new_ports(self, instrument: Instrument[Any]) -> Ports:
        self._open.discard(instrument.key)
        instrument.close()
        instrument.clock, name = self.bench.clock, instrument.label
        library = "@py" if self.simulation else self.bench.file.settings.visa_library
        stand_in = self.simulation.library if self.simulation else None
        ports = AddressedPorts(
            name, self.address(instrument), library, self.log, self._trace, stand_in, self._adapter
        )
        if self.bench.clock.is_shielded:  # a stop is tried again by itself, and must fail soon
            ports = replace(ports, refusal_s=_REFUSED_STOP_S)
        writing = partial(self._commanding, instrument)
        return WatchedPorts(name, ports, self.log, self._trace, self._life, writing)

    @contextmanager
    def _commanding(self, instrument: Instrument[Any]) -> Iterator[None]:
        control = self.bench.clock.control
        if not isinstance(instrument, Source) or self.bench.clock.is_shielded:
            yield
            return
        control.raise_if_stopped()
        self._life.is_driving |= self._is_prepared
        gate = latch.one_command(self.bench.file, instrument.entry.address, control)
        with gate if self.is_external else nullcontext():
            yield

    def connect(self, instrument: Instrument[Any], record: Exchange | None = None) -> None:
        name = instrument.label
        with in_file(self.bench.file.label):
            ports = self._new_ports(instrument)
            identity = instrument.connect(Recorder(name, ports, record) if record else ports)
        if self.identities.setdefault(instrument.key, identity) != identity:
            raise InstrumentError(
                f"{name} is now {identity}, not {self.identities[instrument.key]}."
            )
        self._open.add(instrument.key)
        self._only_to_stop.discard(instrument.key)
        self.log(f"{name}: connected to {identity}")

    def _connect_to_stop(self, source: Source[Any]) -> None:
        self._only_to_stop.add(source.key)
        with in_file(self.bench.file.label):
            identity = source.connect_to_stop(self._new_ports(source))
        self._open.add(source.key)
        self.log(f"{source.label}: connected to {identity}")

    def open(self) -> None:
        """Nothing is changed on the bench until every instrument has proved to be the right one."""
        problems = []
        for instrument in self.bench.used.values():
            try:
                self.connect(instrument)
                if instrument.key not in self._examined:
                    problems += self._wrong_settings(instrument)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))

    def examine(self, instrument: Instrument[Any]) -> Iterator[str | LabcalError]:
        """What a connected instrument tells of its set-up, with the bench file named."""
        label = self.bench.file.label
        with in_file(label):
            for found in instrument.examine():
                yield found.within(label) if isinstance(found, SettingError) else found

    def _wrong_settings(self, instrument: Instrument[Any]) -> list[str]:
        problems = []
        for found in self.examine(instrument):
            if isinstance(found, InputError):
                problems.append(str(found))
            else:
                self.log(f"{instrument.key}: {found}")
        if not problems:
            self._examined.add(instrument.key)
        return problems

    @property
    def needs_opening(self) -> bool:
        """Whether a link was lost while the bench was being stopped."""
        return not self._only_to_stop.isdisjoint(self.bench.used)

    def with_retries(self, action: Callable[[], None]) -> None:
        for tries_left in (2, 1, 0):
            try:
                return action()
            except TransientError as error:
                self.log(str(error))
                if not tries_left:
                    raise

    def prepare(self) -> None:
        self.make_safe()
        if self.needs_opening:
            self.open()
        with in_file(self.bench.file.label):
            for instrument in self.bench.used.values():
                instrument.prepare()
        self._is_prepared, self._life.is_driving = True, False

    def sources(self) -> list[Source[Any]]:
        """Those that have been connected."""
        return [each for each in self.bench.file.sources() if each.key in self.identities]

    def make_safe(
        self,
        *,
        everything: bool = False,
        only: Container[str] | None = None,
        ask_first: bool = False,
        once_sent: Callable[[], None] = lambda: None,
    ) -> None:
        """Stop the sources that are connected, or `everything`, and read their state back.

        With `ask_first`, once all are safe, it raises a `StoppedAtInstrumentError` if someone else
        had stopped one, or a `StopUnknownError` if that could not be found out.
        `once_sent` is called while they slow down.
        """
        clock = self.bench.clock
        stops = [
            SourceStop(each, partial(self._connect_to_stop, each), each.key in self._open, clock)
            for each in self.bench.file.sources()
            if each.key in self.identities or (everything and (only is None or each.key in only))
        ]
        with self._log_held_back(), clock.shielded():
            # The time of a simulation in this process passes for one thread at a time.
            stop_all(stops, ask_first, once_sent, side_by_side=self.is_external)
        failures = [
            f"{stop.source.key} MAY STILL BE RUNNING. Stop it by hand. ({stop.failure})"
            for stop in stops
            if stop.failure
        ]
        self._life.is_driving = bool(failures)
        for line in failures or [self._at_rest(bool(stops))]:
            self.log(line)
        if failures:
            raise UnsafeError("\n".join(failures))
        for stop in stops:
            if stop.reason_to_stay_stopped:
                raise stop.reason_to_stay_stopped

    def _at_rest(self, has_sources: bool) -> str:
        name = self.bench.file.settings.name
        if has_sources:
            return f"{name}: the bench is safe"
        return f"{name}: no source is in use, so there is nothing that labcal can stop"

    @contextmanager
    def _log_held_back(self) -> Iterator[None]:
        """A stop does not wait for the disk."""
        write, lines = self.write_log, list[str]()
        self.write_log = lines.append
        try:
            yield
        finally:
            self.write_log = write
            for line in lines:
                write(line)

    def _restore_panel(self, instrument: Instrument[Any]) -> None:
        try:
            instrument.restore_panel()
        except LinkError as error:
            if not isinstance(error, LinkTimeoutError):  # or it would only time out again
                self.connect(instrument)
                instrument.restore_panel()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._life.is_driving = False
        self.bench.clock = Clock(self.bench.clock.source)  # one that no stop cuts short
        for instrument in self.bench.file.instruments.values():
            if instrument.key in self.identities:
                with suppress(LabcalError, OSError):
                    self._restore_panel(instrument)
        for instrument in self.bench.file.instruments.values():
            instrument.close()
        if self.simulation:
            self.simulation.close()
