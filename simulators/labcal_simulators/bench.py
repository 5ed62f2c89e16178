"""A whole simulated bench, built from the [simulation] table of a bench file."""

import json
import math
from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from typing import Any

from labcal.plugin import (
    Name,
    Prompt,
    SettingError,
    Settings,
    Simulator,
    choices,
    setting,
    validate,
)
from labcal_simulators.instruments import nidaqmx_fake
from labcal_simulators.instruments.acutrol import Acutrol
from labcal_simulators.instruments.card import Card, CardTruth
from labcal_simulators.instruments.counter import Counter, CounterTruth, TachometerLine
from labcal_simulators.instruments.device import Device, SourceDevice
from labcal_simulators.instruments.dewk import DewK, DewKTruth
from labcal_simulators.instruments.ds360 import DS360
from labcal_simulators.instruments.faults import Fault
from labcal_simulators.instruments.generator import Generator, GeneratorTruth
from labcal_simulators.instruments.meter import Meter
from labcal_simulators.instruments.meter_input import MeterTruth
from labcal_simulators.instruments.vibrometer import Vibrometer, VibrometerTruth
from labcal_simulators.instruments.xps import XPS
from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.chain import Chain, ChainTruth
from labcal_simulators.physics.disc import Disc, DiscTruth
from labcal_simulators.physics.seismometer import Seismometer, SeismometerTruth
from labcal_simulators.physics.sensor import Sensor, SensorTruth
from labcal_simulators.physics.shaker import Shaker, ShakerTruth
from labcal_simulators.physics.table import Table, TableTruth
from labcal_simulators.physics.world import RoomTruth, World
from labcal_simulators.variants import rotation_variants
from labcal_simulators.wire.prologix import PrologixTruth
from labcal_simulators.wire.server import Server
from labcal_simulators.wire.serving import Wiring
from labcal_simulators.wire.sharing import CARD_CALLS, SharedBench, serve_calls

_INTEGRATIONS = {"(m/s^2)": 0, "(m/s)": 1, "m": 2}


class Truth(Settings):
    seed: int = setting("Of all random numbers.", 1, ge=0)
    speed: float | None = setting(
        "Simulated seconds a real second; unlimited if left out.", None, gt=0
    )
    room: RoomTruth = setting("Gravity and climate.", RoomTruth())
    sensor: dict[Name, SensorTruth] = setting("Each sensor output, by its signal's name.", {})
    chain: dict[Name, ChainTruth] = setting(
        "The amplifier and leads that carry a signal, by its name. Perfect if left out.", {}
    )
    rate_table: TableTruth | None = setting("A rate table and its controller.", None)
    shaker: ShakerTruth | None = setting("A shaker, on which the sensors then are.", None)
    seismometer: SeismometerTruth | None = setting("A seismometer with a calibration coil.", None)
    disc: DiscTruth | None = setting(
        "A disc for a tachometer; on the rate table, if there is one.", None
    )
    counter: CounterTruth | None = setting("A 53230A on the disc's pick-up.", None)
    card: CardTruth | None = setting("An NI-DAQmx card.", None)
    vibrometer: VibrometerTruth | None = setting("An OFV-5000, aimed at the shaker.", None)
    meter: list[MeterTruth] = setting("3458A voltmeters.", [])
    generator: list[GeneratorTruth] = setting("Function generators.", [])
    climate: DewKTruth | None = setting("A 1620A thermo-hygrometer.", None)
    prologix: PrologixTruth = setting(
        "The adapter of the instruments whose addresses begin with PROLOGIX.", PrologixTruth()
    )
    fault: list[Fault] = setting("Faults to be shown.", [])


class SimulatedBench(Simulator):
    def __init__(self, description: Mapping[str, Any], file: str) -> None:
        truth = validate(Truth, description, file, under="simulation")
        self.world = World(truth.seed, truth.room, truth.speed)
        self.time = self.world.time
        self.sensors = {name: Sensor(name, own, self.world) for name, own in truth.sensor.items()}
        self.table = truth.rate_table and Table(truth.rate_table, self.sensors, self.world)
        self.shaker = truth.shaker and Shaker(truth.shaker, self.sensors, self.world)
        self.seismometer = truth.seismometer and Seismometer(truth.seismometer, self.world)
        self.disc = truth.disc and Disc(
            truth.disc, self.table.rotation if self.table else None, self.world
        )
        self.card = truth.card and Card(truth.card, self.world)
        self.devices: dict[str, Device] = {}
        self._prologix = truth.prologix
        try:
            self._install(truth)
        except SettingError as error:
            raise error.within(file) from None
        self._serve()

    def _install(self, truth: Truth) -> None:
        world = self.world
        devices: list[Device] = [Meter(own, world) for own in truth.meter]
        devices += [
            (DS360 if own.model == "DS360" else Generator)(own, world) for own in truth.generator
        ]
        if self.disc and truth.counter:
            devices.append(Counter(truth.counter, self.disc, world))
        if self.disc and self.disc.truth.tachometer_address:
            devices.append(TachometerLine(self.disc.truth.tachometer_address, self.disc, world))
        devices += [self.card] if self.card else []
        if truth.vibrometer and self.shaker:
            devices.append(Vibrometer(truth.vibrometer, self.shaker, world))
        if self.table:
            is_xps = self.table.truth.controller == "XPS"
            devices.append((XPS if is_xps else Acutrol)(self.table, world))
        devices += [DewK(truth.climate, world)] if truth.climate else []
        for device in devices:
            if self.devices.setdefault(device.address.upper(), device) is not device:
                raise SettingError(
                    "simulation", f"two instruments are at {device.address}. Move one."
                )
        cables = [*world.cables, "generator"]
        inputs = {f"meter[{n}].input": meter.input for n, meter in enumerate(truth.meter, 1)}
        inputs |= (
            {f"card.inputs.{n}": cable for n, cable in truth.card.inputs.items()}
            if truth.card
            else {}
        )
        for key, cable in inputs.items():
            if cable not in cables:
                raise SettingError(f"simulation.{key}", f"no such signal. {choices(cable, cables)}")
        for name, chain in truth.chain.items():
            if name not in world.cables:
                remedy = choices(name, list(world.cables))
                raise SettingError(f"simulation.chain.{name}", f"no such signal. {remedy}")
            Chain(name, chain, world)
        for number, fault in enumerate(truth.fault, 1):
            if fault.address.upper() not in self.devices:
                raise SettingError(
                    f"simulation.fault[{number}].address", "no instrument is there. Correct it."
                )
            self.devices[fault.address.upper()].faults.planned.append(fault)

    def _serve(self) -> None:
        self.wiring = Wiring(self.devices.values(), self._prologix)

    @staticmethod
    def example(method: str) -> dict[str, str]:
        folder = files("labcal_simulators") / "benches" / method
        benches = folder.iterdir() if folder.is_dir() else ()
        texts = {file.name: file.read_text(encoding="utf-8") for file in benches}
        return texts | (rotation_variants(texts["bench.toml"]) if method == "rotation" else {})

    def share(self) -> int:
        calls: dict[str, Any] = {
            name: getattr(self.card, name) for name in CARD_CALLS if self.card
        } | {
            "pace": lambda: (self.world.time.speed, self.world.time.began_utc.isoformat()),
            "now_s": self.time.now_s,
            "address": self.address,
            "operate": lambda *prompt: self.operate(Prompt(*prompt)),
            "activity": self.activity,
            "press_stop": self.press_stop,
        }
        self.wiring.servers.append(server := Server(partial(serve_calls, self.world, calls)))
        return server.port

    @staticmethod
    def attach(port: int) -> SharedBench:
        return SharedBench(port)

    def address(self, written: str) -> str | None:
        return self.wiring.addresses.get(written.upper())

    def _sources(self) -> list[SourceDevice]:
        return [device for device in self.devices.values() if isinstance(device, SourceDevice)]

    def activity(self) -> dict[str, Activity]:
        """What each source has done: "tilt", "rotation", and each generator by its address."""
        with self.world.lock:
            return {name: own for each in self._sources() for name, own in each.activity().items()}

    def press_stop(self, address: str | None = None) -> None:
        """Stop the source at this address, or every source, as a person does at its panel."""
        sources = {source.address.upper(): source for source in self._sources()}
        for source in [sources[address.upper()]] if address else sources.values():
            source.press_stop()

    def library(self, name: str) -> Any:
        return nidaqmx_fake.package(self.card) if self.card else None

    def operate(self, prompt: Prompt) -> str:
        with self.world.lock:
            self.world.catch_up()
            if prompt.topic == "wiring":
                self.world.generator_on_all_inputs = prompt.state == "generator"
                self.world.dummy_load = prompt.state == "dummy"
            elif self.disc and prompt.topic == "reading":
                return self.disc.typed()
            elif self.disc and prompt.topic == "speed":
                self.disc.spin(float(prompt.state) * (1 + self.disc.truth.hand_error_rel))
            elif self.shaker:
                panel = json.loads(prompt.state) if prompt.topic == "conditioner" else prompt.state
                self.shaker.operate(prompt.topic, panel)
        return ""

    def truth(self, quantity: str, channel: str, frequency_hz: float) -> complex | None:
        if self.disc and quantity == "r/min":
            return 60 * frequency_hz * (1 + self.disc.truth.tachometer_error_rel)
        sensor, coil = self.sensors.get(channel), self.seismometer
        for motion, integrations in _INTEGRATIONS.items():
            factor = (2j * math.pi * frequency_hz) ** integrations
            if (either := sensor or coil) and quantity == f"V/{motion}":
                return either.sensitivity(frequency_hz) * factor
            if sensor and quantity == f"C/{motion}":
                return (
                    sensor.sensitivity(frequency_hz)
                    * factor
                    / (sensor.truth.charge_gain_v_per_c or 1)
                )
            if coil and quantity == f"{motion}/V":
                return coil.acceleration_per_volt(frequency_hz) / factor
        if coil and quantity == "V/V":
            return coil.acceleration_per_volt(frequency_hz) * coil.sensitivity(frequency_hz)
        return None

    def close(self) -> None:
        self.wiring.close()
