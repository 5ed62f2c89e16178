"""Reading a 3458A's memory at whatever speed the bus has."""

from collections.abc import Callable

from labcal.plugin import Clock, Link, LinkTimeoutError, TransientError

_SLOW_BUS_BYTES_S = 4096.0  # assumed until the bus has shown its speed
_BLOCK_S = 1.0  # a stop is heard between two blocks, and gets the bus then
_SMALLEST_BLOCK_BYTES = 1024
_LARGEST_BLOCK_BYTES = 65536
_PATIENCE = 4  # times the expected duration


class ReadOut:
    def __init__(self) -> None:
        self._bytes_s = _SLOW_BUS_BYTES_S

    def recall(
        self, link: Link, clock: Clock, count: int, sample_bytes: int, abort: Callable[[], None]
    ) -> bytes:
        """All readings, the newest first. Each block's size and deadline follow the last block."""
        data, failures = bytearray(), 0
        while (done := len(data) // sample_bytes) < count:
            block_bytes = max(int(self._bytes_s * _BLOCK_S), _SMALLEST_BLOCK_BYTES)
            block = min(count - done, min(block_bytes, _LARGEST_BLOCK_BYTES) // sample_bytes)
            size = block * sample_bytes
            clock.checkpoint()
            link.write(f"END ON;RMEM {done + 1},{block},1")
            began_s = clock.now_s()
            try:
                data += link.read_bytes(size, 3 + _PATIENCE * size / self._bytes_s)
            except LinkTimeoutError:
                link.log("the record came back short; reading the memory again")
                abort()
                self._bytes_s = min(self._bytes_s / 4, _SLOW_BUS_BYTES_S)
                if (failures := failures + 1) == 3:
                    self._bytes_s = _SLOW_BUS_BYTES_S
                    raise TransientError(
                        f"{link.name}: the record keeps coming back short. Check the bus."
                    ) from None
                continue
            failures = 0
            if size >= _SMALLEST_BLOCK_BYTES:  # or the delay of the bus would pass for its speed
                self._bytes_s = size / max(clock.now_s() - began_s, 1e-3)
        return bytes(data)
