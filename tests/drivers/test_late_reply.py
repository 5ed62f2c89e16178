import socket
import threading
import time
from contextlib import closing

from labcal.bench.transports import AddressedPorts


def test_query_that_is_answered_twice_does_not_put_the_replies_one_behind(monkeypatch):
    monkeypatch.setattr("labcal.bench.link.TIMEOUT_S", 0.3)

    def answer(server):
        with server.accept()[0] as connection, connection.makefile("rb") as lines:
            for _ in range(2):
                lines.readline()
            connection.sendall(b"first\n")
            time.sleep(0.02)
            connection.sendall(b"first\n")
            lines.readline()
            connection.sendall(b"second\n")
            lines.readline()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, args=[server], daemon=True).start()
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        ports = AddressedPorts("source", address, "@py", lambda _: None, False)
        with closing(ports.serial(baud=9600, ends_commands="\n", ends_replies="\n")) as link:
            assert [link.query("A?"), link.query("B?")] == ["first", "second"]
