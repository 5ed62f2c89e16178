"""The XPS's sockets: each takes one function call, and holds its reply until the call is done."""

import socket
from contextlib import suppress

from labcal_simulators.instruments.device import HeldOffError
from labcal_simulators.instruments.xps import XPS, Session

_LOOK_S = 0.02


def serve_xps(xps: XPS, connection: socket.socket) -> None:
    session, unread = Session(), b""
    while data := connection.recv(4096):
        unread += data
        if b")" not in unread:
            continue
        # There is no terminator, so two calls in one piece are one faulty call.
        call, unread = unread, b""
        with suppress(HeldOffError):
            with xps.changed:
                xps.session = session
                xps.receive(call)
                xps.changed.notify_all()
                outcome, is_lost = xps.outcome, xps.shows("late-reply")
                while (reply := outcome()) is None and not xps.is_switched_off:
                    xps.changed.wait(_LOOK_S)
            if reply and not is_lost:
                connection.sendall(f"{reply},EndOfAPI".encode("latin-1"))
