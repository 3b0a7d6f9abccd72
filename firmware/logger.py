"""The logger's loop: sample at 100 Hz, queue means and bursts, and send the queue."""

import random
import time

from clock import Clock
from outbox import Outbox, time_of
from sensors import RATE_HZ, Sensors
from sntp import TimeServerError
from uplink import NotAcknowledgedError, Uplink

STEP_MS = 1000 // RATE_HZ
LONGEST_WAIT = 900
SYNC_SECONDS = 21_600
CONFIRM_SECONDS = 16  # RFC 4330 forbids asking again within 15 s.
RECHECK_SECONDS = 300
FAILURES_BEFORE_REJOINING = 5
BURST_SHARE = 0.5  # Bursts stop at half a queue, which leaves the rest to the means.
NETWORK_ERRORS = (
    OSError,
    ValueError,
    MemoryError,
    OverflowError,
    NotAcknowledgedError,
    TimeServerError,
)


class Backoff:
    """Waits that double after each failure, with jitter so that loggers do not retry together."""

    def __init__(self, first: int) -> None:
        self._first = self._wait = first
        self.until = 0

    def failed(self, now: int, at_least: int = 0) -> None:
        wait = self._wait + random.getrandbits(8) * self._wait // 512
        self.until = now + max(wait, min(at_least, 4 * LONGEST_WAIT))
        self._wait = min(2 * self._wait, LONGEST_WAIT)

    def succeeded(self) -> None:
        self._wait = self._first


class Logger:
    """Readings are queued by the clock as it stands, and dated anew when it is set or jumps."""

    def __init__(self, board: "Board", config: dict) -> None:
        self._board, self._config = board, config
        folder, capacity = board.storage or (config["queue"], config["queue_bytes"])
        self.outbox = Outbox(folder, capacity, board.feed_watchdog)
        self._uplink = Uplink(config, board.feed_watchdog)
        self._sensors = Sensors(board, config["sensors"], config["burst_samples"])
        self._sending = Backoff(config["retry_seconds"])
        self._syncing = Backoff(config["retry_seconds"])
        self._ticks = self._due = board.ticks_ms()
        self._uptime = 0
        self._clock = Clock()
        self._last_sync = self._next_sync = self._link_failures = 0
        self._reading_start = self._burst_start = self._next_burst = 0
        self._last_time = -1

    def run(self) -> None:
        while True:
            self.step()

    def step(self) -> None:
        """Wait for the next sample and take it. Slow work is done only between bursts."""
        self._wait()
        in_burst = self._sensors.in_burst
        if not in_burst and self._uptime - self._reading_start >= self._config["reading_seconds"]:
            self._finish_reading()
        self._sensors.sample()
        if self._sensors.in_burst:
            return
        if in_burst:
            self._store(self._burst_start + self._clock.offset, self._sensors.burst(), BURST_SHARE)
        if self._clock.offset and self._uptime >= self._next_burst:
            self._burst_start = self._uptime
            self._next_burst = self._uptime + self._config["burst_seconds"]
            self._sensors.start_burst()
        else:
            self.communicate()

    def communicate(self) -> None:
        """Set the clock or send one file of the queue, if either is due."""
        if self._uptime >= self._next_sync and self._uptime >= self._syncing.until:
            self._attempt(self._sync, self._syncing)
        elif self._clock.offset and self.outbox and self._uptime >= self._sending.until:
            self._attempt(self._send, self._sending)

    def _wait(self) -> None:
        self._board.feed_watchdog()
        early = time.ticks_diff(self._due, self._board.ticks_ms())
        if early > 0:
            self._board.sleep_ms(early)
        now = self._board.ticks_ms()
        # After slow work, carry on from now: samples taken in a rush would not be 10 ms apart.
        self._due = time.ticks_add(self._due if early > -STEP_MS else now, STEP_MS)
        self._count_uptime()

    def _count_uptime(self) -> None:
        seconds = time.ticks_diff(self._board.ticks_ms(), self._ticks) // 1000
        self._ticks = time.ticks_add(self._ticks, seconds * 1000)
        self._uptime += seconds

    def _finish_reading(self) -> None:
        start = self._reading_start
        self._reading_start = (
            self._uptime - (self._uptime - start) % self._config["reading_seconds"]
        )
        if self._sensors.count:
            # A clock that was set back must not give two readings one time.
            self._last_time = max(start + self._clock.offset, self._last_time + 1)
            self._store(self._last_time, self._sensors.take_means(), 1.0)

    def _store(self, unix_time: int, members: str, share: float) -> None:
        self._board.feed_watchdog()
        try:
            if not self.outbox.add('{"time":' + str(unix_time) + "," + members + "}", share):
                print("The queue is too full for", unix_time)
        except OSError as error:
            print("Could not store", unix_time, error)

    def _attempt(self, action: "Callable[[], None]", backoff: Backoff) -> None:
        try:
            if not self._board.online():
                backoff.until = self._uptime + self._config["retry_seconds"]
                return
            action()
        except NETWORK_ERRORS as error:
            print("Will try again:", repr(error))
            backoff.failed(self._uptime, getattr(error, "retry_after", 0))
            self._recheck_clock()  # A wrong clock also shows as a refused certificate.
            self._link_failures = self._link_failures + 1 if isinstance(error, OSError) else 0
            if self._link_failures >= FAILURES_BEFORE_REJOINING:
                self._link_failures = 0
                self._board.leave_network()  # The radio can report a link that is long gone.
        else:
            self._link_failures = 0
            backoff.succeeded()

    def _recheck_clock(self) -> None:
        self._next_sync = min(self._next_sync, self._last_sync + RECHECK_SECONDS)

    def _sync(self) -> None:
        now = self._board.network_time()
        self._count_uptime()  # Looking up the time server's name can take many seconds.
        jump = self._clock.adjust(now, self._uptime)
        self._last_sync = self._uptime
        self._next_sync = self._uptime + (CONFIRM_SECONDS if jump is None else SYNC_SECONDS)
        if jump is None:
            return
        self._board.set_clock(now)
        if jump:
            self._last_time += jump
            self._sending.until = min(self._sending.until, self._uptime)
            self.outbox.shift_times(jump)

    def _send(self) -> None:
        lines = self.outbox.oldest()
        rejected, server_time = self._uplink.send(lines) if lines else ([], None)
        if server_time:
            self._clock.server_offset = server_time - self._uptime
        if self._clock.server_disputes(self._clock.offset):
            self._recheck_clock()
        others = [item for item in rejected if not item["reason"].startswith("time is")]
        misdated = []
        if len(others) < len(rejected):
            # These are from before a restart, which lost all that could date them.
            misdated = [
                line
                for line in lines
                if not self._clock.could_be_right(time_of(line), self._uptime)
            ]
            if len(rejected) - len(others) > len(misdated):
                raise NotAcknowledgedError("this clock or the server's is wrong")
        for item in rejected:
            print("Rejected:", item)
        self.outbox.acknowledge(others, misdated)
