"""An instrument on a raw socket, which also stands in for a serial line."""

import socket
import sys
from contextlib import suppress

from labcal_simulators.instruments.device import Device, HeldOffError


def serve_stream(device: Device, connection: socket.socket) -> None:
    unread = b""
    while data := connection.recv(4096):
        if sys.platform == "linux":
            # Or each command that has no reply would cost 40 ms of real time.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        *messages, unread = (unread + data).split(device.ends_commands)
        for message in messages:
            with device.world.lock:
                for output in device.outputs:
                    output.late = False
                    connection.sendall(output.data)
                device.outputs.clear()
                with suppress(HeldOffError):
                    device.receive(message)
                while device.outputs and not device.outputs[0].late:
                    connection.sendall(device.outputs.popleft().data)
