"""All that touches the hardware: converters, Wi-Fi, the time server, the SD card, the watchdog."""

import os
import time

import machine
import network
import ntptime

WATCHDOG_MS = 8300  # The longest that the RP2040 allows.
LONGEST_STALL_MS = 60_000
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
            sensor["input"]: machine.ADC(sensor["input"])
            for sensor in config["sensors"].values()
            if sensor["adc"] == "pico"
        }
        self._wifi = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self.storage = self._mount() if config["sd_card"] else None
        # Nothing stops the watchdog once it runs, so leave a moment to interrupt with Ctrl-C.
        time.sleep(3)
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self.feed_watchdog()
        self._timer = machine.Timer(period=1000, callback=self._bear_with_a_stall)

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
            return True
        if self._wifi.status() <= network.STAT_IDLE:  # Failures are negative.
            self._wifi.connect(self._config["wifi_name"], self._config["wifi_password"])
        return False

    def network_time(self) -> int:
        """Unix seconds from the time server. Sets the board's clock, which TLS checks dates by."""
        ntptime.host = self._config["ntp_host"]
        ntptime.settime()
        return int(time.time())

    def feed_watchdog(self) -> None:
        self._fed = time.ticks_ms()
        self._watchdog.feed()

    def ticks_ms(self) -> int:
        return time.ticks_ms()

    def sleep_ms(self, milliseconds: int) -> None:
        time.sleep_ms(milliseconds)

    def _bear_with_a_stall(self, _: machine.Timer) -> None:
        """A name lookup takes no time-out, and without internet it can outlast the watchdog.

        A restart then would lose the clock, and with it the readings of the whole outage.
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
