"""Runs under MicroPython: the firmware on a simulated board whose clock never waits.

Usage: bench.py CONFIG START SECONDS [offline] [drain] [NAME=NUMBER...]

ntp: the second from which the time server answers. wrong, wrong_from, wrong_until: how many seconds
it is out by, and when. supply: the 5 V supply in millivolts. sync: seconds between its requests.
"""

import sys
import time

import logger as firmware
from configuration import load

# Half scale, 2.0 V, 0.8 V, 0.3 V, nothing and 2.5 V.
COUNTS = (32768, 39719, 15888, 5958, 0, 49648)


class Board:
    storage = None

    def __init__(self, start, options):
        self.start, self.elapsed_ms, self.fed, self.longest_fast = start, 0, 0, 0
        self.offline = "offline" in options
        pairs = [option.split("=") for option in options if "=" in option]
        self.option = {name: int(value) for name, value in pairs}.get
        supply = self.option("supply", 5000) / 5000
        # The ACS712's output is in proportion to its supply, of which input 5 sees half.
        self.counts = list(COUNTS)
        self.counts[1], self.counts[5] = round(COUNTS[1] * supply), round(COUNTS[5] * supply)

    def read(self, adc, channel):
        return self.counts[channel]

    def online(self):
        return True

    def network_time(self):
        elapsed = self.elapsed_ms // 1000
        if elapsed < self.option("ntp", 0):
            raise OSError("no time server")
        wrong = self.option("wrong_from", 0) <= elapsed < self.option("wrong_until", 10**9)
        return self.start + elapsed + wrong * self.option("wrong", 0)

    def set_clock(self, unix_time):
        pass

    def leave_network(self):
        print("left the network")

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
    firmware.SYNC_SECONDS = board.option("sync", firmware.SYNC_SECONDS)
    logger = firmware.Logger(board, load(path))
    while board.elapsed_ms <= 1000 * int(seconds):
        if board.offline:
            logger._sending.until = 10**9
        logger.step()
    while "drain" in options and logger.outbox:
        time.sleep_ms(20)
        logger._sending.until = 0
        logger.communicate()
    print("longest without feeding the watchdog:", board.longest_fast)


main(*sys.argv[1:])
