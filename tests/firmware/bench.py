"""Runs under MicroPython: the firmware on a simulated board whose clock never waits.

Usage: bench.py CONFIG START SECONDS [offline] [ntp=SECONDS] [drain]
"""

import sys
import time

from configuration import load
from logger import Logger

# Half scale, 2.0 V, 0.8 V and 0.3 V.
COUNTS = (32768, 39719, 15888, 5958)


class Board:
    storage = None

    def __init__(self, start, options):
        self.start, self.elapsed_ms, self.fed, self.longest_fast = start, 0, 0, 0
        self.offline = "offline" in options
        self.ntp_from = sum(int(option[4:]) for option in options if option.startswith("ntp="))

    def read(self, adc, channel):
        return COUNTS[channel]

    def online(self):
        return True

    def network_time(self):
        if self.elapsed_ms < 1000 * self.ntp_from:
            raise OSError("no time server")
        return self.start + self.elapsed_ms // 1000

    def feed_watchdog(self):
        self.longest_fast = max(self.longest_fast, self.elapsed_ms - self.fed)
        self.fed = self.elapsed_ms

    def ticks_ms(self):
        # Starts just short of the wrap-around, which a real board meets every twelve days.
        return time.ticks_add(time.ticks_add(0, -20_000), self.elapsed_ms)

    def sleep_ms(self, milliseconds):
        self.elapsed_ms += milliseconds


def main(path, start, seconds, *options):
    board = Board(int(start), options)
    logger = Logger(board, load(path))
    if board.offline:
        logger._sending.until = 10**9
    while board.elapsed_ms <= 1000 * int(seconds):
        logger.step()
    while "drain" in options and logger.outbox:
        time.sleep_ms(20)
        logger._sending.until = 0
        logger.communicate()
    print("longest without feeding the watchdog:", board.longest_fast)


main(*sys.argv[1:])
