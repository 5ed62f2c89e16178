"""Putting each simulated instrument on a server of the kind that its address asks for."""

from collections.abc import Iterable
from functools import partial

from labcal_simulators.instruments.device import Device
from labcal_simulators.instruments.xps import XPS
from labcal_simulators.wire.calls import serve_xps
from labcal_simulators.wire.prologix import Prologix, PrologixTruth, place_on_adapter
from labcal_simulators.wire.server import LOOPBACK, Server
from labcal_simulators.wire.stream import serve_stream
from labcal_simulators.wire.vxi11 import serve_gateway


class Wiring:
    def __init__(self, devices: Iterable[Device], prologix: PrologixTruth) -> None:
        self._prologix = prologix
        self._bus: dict[str, Device] = {}
        self._gateway = Server(partial(serve_gateway, self._bus))
        self._devices = list(devices)
        self.servers = [self._gateway]
        self.adapters: dict[str, tuple[Prologix, Server]] = {}  # by port
        # Where each is served, by its address in the bench file.
        self.addresses = {each.address.upper(): self._serve(each) for each in self._devices}

    def _serve(self, device: Device) -> str:
        if device.line == "none":
            return device.address
        if device.line == "gpib":
            if place := place_on_adapter(device.address):
                return self._serve_on_adapter(device, *place)
            self._bus[name := f"gpib0,{len(self._bus) + 1}"] = device
            return f"TCPIP0::{LOOPBACK},{self._gateway.port}::{name}::INSTR"
        if isinstance(device, XPS):
            server = Server(partial(serve_xps, device))
        elif device.listens_again_s is None:
            server = Server(partial(serve_stream, device))
        else:
            server = Server(partial(serve_stream, device), "refused", device.listens_again_s)
        self.servers.append(server)
        if device.line == "socket":
            return f"TCPIP0::{LOOPBACK}::{server.port}::SOCKET"
        return f"socket://{LOOPBACK}:{server.port}"

    def _serve_on_adapter(self, device: Device, port: str, number: int) -> str:
        if port not in self.adapters:
            adapter, truth = Prologix(), self._prologix
            self.servers.append(Server(adapter.serve, truth.second_client, truth.listens_again_s))
            self.adapters[port] = adapter, self.servers[-1]
        adapter, server = self.adapters[port]
        adapter.bus[number] = device
        return f"PROLOGIX::socket://{LOOPBACK}:{server.port}::{number}"

    def close(self) -> None:
        for device in self._devices:
            if isinstance(device, XPS):
                device.is_switched_off = True  # so that no socket waits for a motion any longer
        for server in self.servers:
            server.close()
