"""The XPS's function calls. A call holds its socket until it is done, so there are several."""

import math
import os
from typing import NamedTuple

from labcal.plugin import InstrumentError, Link, LinkError, LinkTimeoutError, Ports
from labcal_drivers._xps_entry import PASSWORD_VARIABLE

_END = ",EndOfAPI"
_GLANCE_S = 0.05
_ERRORS = {
    -4: "unknown command",
    -8: "wrong kind of group",
    -17: "parameter out of range",
    -18: "no such positioner",
    -19: "no such group",
    -22: "not allowed in this state",
    -25: "following error",
    -26: "emergency signal",
    -27: "move aborted",
    -28: "home search timed out",
    -33: "motion timed out",
    -35: "beyond the travel limits",
    -51: "spin out of range",
    -106: "wrong user name or password",
    -107: "needs a login with more rights",
}


class Reply(NamedTuple):
    code: int  # 0 is success
    text: str

    @property
    def error(self) -> str:
        return f"error {self.code}" + (f", {_ERRORS[self.code]}" if self.code in _ERRORS else "")


class Sockets:
    """One for questions, and one for each command that is under way.

    A socket whose reply was not read is never used again, so no reply can come one behind.
    """

    def __init__(self, ports: Ports, user: str | None) -> None:
        self._ports, self._user = ports, user
        self._free: list[Link] = []
        self._held: list[Link] = []
        self.login = Reply(0, "")
        self._asking: Link | None = None
        self.first = self._asking = self._open()

    def _open(self) -> Link:
        link = self._ports.serial(baud=115200, ends_commands="", ends_replies=_END)
        if self._user:
            password = os.environ.get(PASSWORD_VARIABLE, "")
            try:
                link.write_secret(f"Login({self._user},{password})", f"Login({self._user},***)")
                self.login = Reply(_parse(link, link.read()).code, "")
            except BaseException:
                link.close()
                raise
        return link

    def ask(self, call: str) -> Reply:
        """For calls that answer at once and move nothing. They are tried three times."""
        for _ in range(3):
            link = self._asking or self._open()
            self._asking = None
            try:
                link.write(call)
                reply = _parse(link, link.read())
                self._asking = link
                return reply
            except LinkTimeoutError:
                link.log(f"no reply to {call}; asking again")
            finally:
                if self._asking is None:
                    link.close()
        raise LinkTimeoutError(f"{self.first.name}: no reply to {call}. Check power and cables.")

    def require(self, call: str) -> str:
        if (reply := self.ask(call)).code:
            raise InstrumentError(f"{self.first.name} refused {call} ({reply.error}).")
        return reply.text

    def numbers(
        self, function: str, name: str, count: int = 1, kind: str = "double"
    ) -> list[float]:
        call = f"{function}({name}{f',{kind} *' * count})"
        text = self.require(call)
        try:
            values = [float(field) for field in text.split(",")]
        except ValueError:
            values = []
        if len(values) != count or not all(map(math.isfinite, values)):
            raise LinkError(f"{self.first.name}: {call} was answered with {text[:60]!r}.")
        return values

    def start(self, command: str) -> Link:
        """Sends it once, and does not wait. Give the link to `outcome`."""
        link = self._free.pop() if self._free else self._open()
        self._held.append(link)
        link.write(command)
        return link

    def outcome(self, link: Link) -> Reply | None:
        """None while the command is under way."""
        try:
            reply = _parse(link, link.read(_GLANCE_S))
        except LinkTimeoutError:
            return None
        self._held.remove(link)
        self._free.append(link)
        return reply

    def settle(self) -> None:
        """Takes the replies of all commands. A socket that has none is closed."""
        for link in list(self._held):
            try:
                reply = self.outcome(link)
            except LinkError:
                reply = None
            if reply is None:
                self._held.remove(link)
                link.close()

    def close(self) -> None:
        for link in filter(None, [self._asking, *self._free, *self._held]):
            link.close()
        self._asking, self._free, self._held = None, [], []


def _parse(link: Link, line: str) -> Reply:
    code, _, text = line.removesuffix(_END).partition(",")
    try:
        return Reply(int(code), text)
    except ValueError:
        raise LinkError(f"{link.name}: {line[:60]!r} is no reply of an XPS.") from None
