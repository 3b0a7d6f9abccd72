"""Turns seconds since power-on into Unix time, and decides which answers about the time to take."""

EARLIEST_TIME = 1_735_689_600  # 2025. The board wakes up in 2021.
JUMP_SECONDS = 60  # The crystal drifts by about a second between two requests.
AGREEMENT_SECONDS = 10
SERVER_TOLERANCE_SECONDS = 600  # What the server allows a device's clock.


class Clock:
    """`offset` is Unix time less uptime, and zero until the clock is set.

    Times stay integers because a 32-bit float would round a Unix time to 128 s.
    """

    def __init__(self) -> None:
        self.offset = 0
        self.server_offset: int | None = None  # The same, by the Dustline server's last reply.
        self._unconfirmed = 0

    def adjust(self, now: int, uptime: int) -> "int | None":
        """Take the time server's answer. Returns the jump made, or None if it must be confirmed.

        A small correction counts as no jump, as it says nothing against earlier times.
        """
        if now < EARLIEST_TIME:
            raise ValueError("the time server gave an impossible time")
        offset, earlier, self._unconfirmed = now - uptime, self._unconfirmed, 0
        jump = offset - self.offset
        if abs(jump) <= JUMP_SECONDS:
            jump = 0
        elif self.server_disputes(offset) and not self.server_disputes(self.offset):
            raise ValueError("the time server disagrees with both this clock and the server's")
        elif abs(offset - earlier) > AGREEMENT_SECONDS:
            self._unconfirmed = offset
            return None
        self.offset = offset
        return jump

    def could_be_right(self, unix_time: int, uptime: int) -> bool:
        return EARLIEST_TIME <= unix_time <= uptime + self.offset + JUMP_SECONDS

    def server_disputes(self, offset: int) -> bool:
        server = self.server_offset
        return server is not None and abs(server - offset) > SERVER_TOLERANCE_SECONDS
