"""All that touches the hardware: converters, Wi-Fi, the time server, the SD card, the watchdog."""

import os
import time

import machine
import network
import sntp
from configuration import inputs

WATCHDOG_MS = 8300  # The longest that the RP2040 allows.
LONGEST_STALL_MS = 60_000
LONGEST_JOIN_MS = 60_000
SD_QUEUE_BYTES = 1_000_000_000


class Pico:
    def __init__(self, config: dict) -> None:
        self._config = config
        self._spi = machine.SPI(
            1, 1_000_000, sck=machine.Pin(10), mosi=machine.Pin(11), miso=machine.Pin(12)
        )
        self._select = machine.Pin(13, machine.Pin.OUT, value=1)
        self._command, self._answer = bytearray(3), bytearray(3)
        self._own = {
            channel: machine.ADC(channel)
            for adc, channel in inputs(config["sensors"])
            if adc == "pico"
        }
        self._wifi = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self._joining_since: int | None = None
        self.storage = self._mount() if config["sd_card"] else None
        # Nothing stops the watchdog once it runs, so leave a moment to interrupt with Ctrl-C.
        time.sleep(3)
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self.feed_watchdog()
        try:
            self._timer = machine.Timer(period=1000, callback=self._extend_watchdog, hard=True)
        except TypeError:
            print("WARNING: this MicroPython is too old to outlast a slow TLS handshake")
            self._timer = machine.Timer(period=1000, callback=self._extend_watchdog)

    def read(self, adc: str, channel: int) -> int:
        """One conversion, where 65536 is the 3.3 V reference."""
        if adc == "pico":
            return self._own[channel].read_u16()
        # MCP3208: a start bit, "single-ended" and three bits of channel; twelve bits come back.
        self._command[0], self._command[1] = 0b110 | channel >> 2, (channel & 3) << 6
        self._select(0)
        self._spi.write_readinto(self._command, self._answer)
        self._select(1)
        return ((self._answer[1] & 0x0F) << 8 | self._answer[2]) << 4

    def online(self) -> bool:
        """Whether Wi-Fi is up. If not, start joining without waiting."""
        if self._wifi.isconnected():
            self._joining_since = None
            return True
        if self._joining_since is None:
            self._joining_since = time.ticks_ms()
        elif time.ticks_diff(time.ticks_ms(), self._joining_since) >= LONGEST_JOIN_MS:
            # The driver can stay for good in status 1 (joining) or 2 (no address).
            self.leave_network()
        if self._wifi.status() <= network.STAT_IDLE:  # Failures are negative.
            self._wifi.active(True)
            self._wifi.connect(self._config["wifi_name"], self._config["wifi_password"])
        return False

    def leave_network(self) -> None:
        """Power the radio down. `online` starts it afresh."""
        self._joining_since = None
        self._wifi.deinit()

    def network_time(self) -> int:
        return sntp.unix_time(self._config["ntp_host"])

    def set_clock(self, unix_time: int) -> None:
        """Set the board's calendar, by which TLS checks a certificate's dates."""
        year, month, day, hour, minute, second, weekday = time.gmtime(unix_time)[:7]
        machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))

    def feed_watchdog(self) -> None:
        self._fed = time.ticks_ms()
        self._watchdog.feed()

    def ticks_ms(self) -> int:
        return time.ticks_ms()

    def sleep_ms(self, milliseconds: int) -> None:
        time.sleep_ms(milliseconds)

    def _extend_watchdog(self, _: machine.Timer) -> None:
        """A name lookup or a TLS handshake can outlast the watchdog, and a restart loses the clock.

        Only a hard interrupt runs during a handshake, so this must not allocate memory.
        """
        if time.ticks_diff(time.ticks_ms(), self._fed) < LONGEST_STALL_MS:
            self._watchdog.feed()

    def _mount(self) -> "tuple[str, int] | None":
        """The queue's folder and size on the SD card, or None to fall back on flash."""
        try:
            import sdcard

            spi = machine.SPI(0, sck=machine.Pin(18), mosi=machine.Pin(19), miso=machine.Pin(16))
            os.mount(sdcard.SDCard(spi, machine.Pin(17)), "/sd")
        except (ImportError, OSError) as error:
            print("No SD card, so the queue is on flash:", error)
            return None
        return "/sd/queue", SD_QUEUE_BYTES
