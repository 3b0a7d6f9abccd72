"""Runs under MicroPython: the hardware layer on stand-ins for the modules that only a board has."""

import json
import sys
import time

import micropython

seen = {"fed_after_seconds": [], "online_after_seconds": {}}


class Part:
    """Stands in for any pin, bus, calendar, watchdog or timer."""

    OUT = 1
    fed = False

    def __init__(self, *_, callback=None, hard=False, **__):
        self.callback, self.hard = callback, hard

    def __call__(self, level):
        pass

    def write_readinto(self, command, answer):
        seen["command"] = list(command)
        answer[:] = b"\xff\xea\xbc"

    def datetime(self, fields):
        seen["calendar"] = fields

    def feed(self):
        self.fed = True


class Radio:
    """As the CYW43 driver can, it stays in a state of joining until it is restarted."""

    def __init__(self, _):
        self.state, self.on = 0, False

    def active(self, on):
        self.on = on

    def deinit(self):
        self.state, self.on = 0, False

    def connect(self, name, password):
        if self.on and self.state <= 0:
            self.state = 3

    def status(self):
        return self.state

    def isconnected(self):
        return self.state == 3


class Modules:
    SPI = Pin = RTC = WDT = Timer = Part
    WLAN = Radio
    STA_IF = STAT_IDLE = now_ms = 0
    ticks_diff = staticmethod(time.ticks_diff)
    gmtime = staticmethod(time.gmtime)
    ticks_ms = staticmethod(lambda: Modules.now_ms)
    sleep = staticmethod(lambda seconds: None)


def stall(board):
    """C code, such as a TLS handshake, lets only hard interrupts run, and they may not allocate."""
    timer = board._timer
    for seconds in (10, 50, 70):
        Modules.now_ms, board._watchdog.fed = 1000 * seconds, False
        if timer.hard:
            micropython.heap_lock()
            timer.callback(timer)
            micropython.heap_unlock()
        if board._watchdog.fed:
            seen["fed_after_seconds"].append(seconds)


def stick(board, status):
    board._wifi.state = status
    for seconds in range(0, 600, 5):
        Modules.now_ms += 5000
        if board.online():
            seen["online_after_seconds"][str(status)] = seconds
            return


def main():
    for name in ("machine", "network"):
        sys.modules[name] = Modules
    import pico
    from configuration import load

    pico.time = Modules
    board = pico.Pico(load("config.example.json"))
    seen["counts"] = board.read("mcp3208", 5)
    stall(board)
    stick(board, 1)
    stick(board, 2)
    board.set_clock(1_766_200_001)
    with open("main.py") as file:  # noqa: PTH123 (MicroPython has no pathlib)
        compile(file.read(), "main.py", "exec")
    print(json.dumps(seen))


main()
