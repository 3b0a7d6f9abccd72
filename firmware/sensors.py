"""Samples the sensors and turns counts into calibrated means and bursts."""

from array import array

RATE_HZ = 100
VOLTS_PER_COUNT = 3.3 / 65536


class Sensors:
    """Sums stay integers, because the board's 32-bit floats would lose the last samples."""

    def __init__(self, board: "Board", sensors: dict, burst_samples: int) -> None:
        self._board = board
        self._sensors = list(sensors.items())
        self._sums = [0] * len(sensors)
        self.count = 0
        self._burst = [array("H", bytes(2 * burst_samples)) for _ in sensors]
        self._length = self._filled = burst_samples

    @property
    def in_burst(self) -> bool:
        return self._filled < self._length

    def start_burst(self) -> None:
        self._filled = 0

    def sample(self) -> None:
        in_burst = self.in_burst
        for index, (_, sensor) in enumerate(self._sensors):
            counts = self._board.read(sensor["adc"], sensor["input"])
            self._sums[index] += counts
            if in_burst:
                self._burst[index][self._filled] = counts
        self.count += 1
        if in_burst:
            self._filled += 1

    def take_means(self) -> str:
        """The means since the last call, as the members of a JSON object."""
        members = [
            f'"{name}":{_calibrated(sensor, self._sums[index] / self.count)}'
            for index, (name, sensor) in enumerate(self._sensors)
        ]
        self._sums, self.count = [0] * len(self._sensors), 0
        return ",".join(members)

    def burst(self) -> str:
        """The latest burst, as the members of a JSON object."""
        members = [f'"rate_hz":{RATE_HZ}']
        for index, (name, sensor) in enumerate(self._sensors):
            values = ",".join(_calibrated(sensor, counts) for counts in self._burst[index])
            members.append(f'"{name}":[{values}]')
        return ",".join(members)


def _calibrated(sensor: dict, counts: float) -> str:
    value = (counts * VOLTS_PER_COUNT - sensor.get("zero_volts", 0)) * sensor["per_volt"]
    return f"{value:.5g}"
