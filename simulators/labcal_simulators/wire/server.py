"""A TCP server on loopback, with a thread for each connection."""

import socket
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from labcal_simulators.instruments.device import LinkDroppedError

LOOPBACK = "127.0.0.1"
SecondClient = Literal["served", "waits", "refused", "replaces"]


class Server:
    def __init__(
        self,
        serve: Callable[[socket.socket], None],
        second_client: SecondClient = "served",
        listens_again_s: float = 0.0,
    ) -> None:
        """`listens_again_s` is the real time after a client for which the next is still refused."""
        self._serve, self._second_client, self._pause_s = serve, second_client, listens_again_s
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self.clients = 0  # how many it has had
        self._open: set[socket.socket] = set()
        self._closed = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        attending = None
        with suppress(OSError):
            while not self._closed.is_set():
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if attending and self._second_client == "replaces":
                    self._hang_up()
                    attending.join()
                self._open.add(connection)
                self.clients += 1
                if self._second_client == "refused":
                    self._attend_alone(connection)
                    continue
                attending = threading.Thread(target=self._attend, args=[connection], daemon=True)
                attending.start()
                if self._second_client == "waits":
                    attending.join()

    def _attend_alone(self, connection: socket.socket) -> None:
        self._listener.close()
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind((LOOPBACK, self.port))  # it keeps the port, and refuses until `listen`
        self._attend(connection)
        if not self._closed.wait(self._pause_s):
            self._listener.listen()

    def _attend(self, connection: socket.socket) -> None:
        with connection, suppress(OSError, EOFError):
            try:
                self._serve(connection)
            except LinkDroppedError:
                # A reset, as from a gateway that has restarted.
                linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        self._open.discard(connection)

    def _hang_up(self) -> None:
        for each in list(self._open):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._hang_up()
        self._listener.close()
