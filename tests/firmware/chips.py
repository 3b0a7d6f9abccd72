"""Runs under MicroPython: the hardware layer on stand-ins for the modules that only a board has."""

import json
import sys
import time

seen = {"fed_after_seconds": []}


class Part:
    """Stands in for any pin, bus, radio, watchdog or timer."""

    OUT = 1

    def __init__(self, *_, callback=None, **__):
        self.callback = callback

    def __call__(self, level):
        pass

    def active(self, on):
        pass

    def write_readinto(self, command, answer):
        seen["command"] = list(command)
        answer[:] = b"\xff\xea\xbc"

    def feed(self):
        if Modules.now_ms:
            seen["fed_after_seconds"].append(Modules.now_ms // 1000)


class Modules:
    SPI = Pin = WLAN = WDT = Timer = Part
    STA_IF = now_ms = 0
    ticks_diff = staticmethod(time.ticks_diff)
    ticks_ms = staticmethod(lambda: Modules.now_ms)
    sleep = staticmethod(lambda seconds: None)


def main():
    for name in ("machine", "network", "ntptime"):
        sys.modules[name] = Modules
    import pico
    from configuration import load

    pico.time = Modules
    board = pico.Pico(load("config.example.json"))
    seen["counts"] = board.read("mcp3208", 5)
    for seconds in (10, 50, 70):
        Modules.now_ms = 1000 * seconds
        board._timer.callback(board._timer)
    with open("main.py") as file:  # noqa: PTH123 (MicroPython has no pathlib)
        compile(file.read(), "main.py", "exec")
    print(json.dumps(seen))


main()
