"""Samples the sensors and turns counts into calibrated means and bursts."""

from array import array

from configuration import inputs

RATE_HZ = 100
VOLTS_PER_COUNT = 3.3 / 65536
SUPPLY_TOLERANCE = 0.15  # The ACS712 works from 4.5 to 5.5 V.


class Sensors:
    """Sums stay integers, because the board's 32-bit floats would lose the last samples."""

    def __init__(self, board: "Board", sensors: dict, burst_samples: int) -> None:
        self._board = board
        self._sensors = list(sensors.items())
        self._inputs = inputs(sensors)
        self._sums = [0] * len(self._inputs)
        self.count = 0
        self._burst = [array("H", bytes(2 * burst_samples)) for _ in self._inputs]
        self._length = self._filled = burst_samples

    @property
    def in_burst(self) -> bool:
        return self._filled < self._length

    def start_burst(self) -> None:
        self._filled = 0

    def sample(self) -> None:
        in_burst = self.in_burst
        for index, (adc, channel) in enumerate(self._inputs):
            counts = self._board.read(adc, channel)
            self._sums[index] += counts
            if in_burst:
                self._burst[index][self._filled] = counts
        self.count += 1
        if in_burst:
            self._filled += 1

    def take_means(self) -> str:
        """The means since the last call, as the members of a JSON object."""
        means = [[total / self.count] for total in self._sums]
        self._sums, self.count = [0] * len(self._inputs), 0
        return ",".join(f'"{name}":{text}' for name, text in self._calibrated(means))

    def burst(self) -> str:
        """The latest burst, as the members of a JSON object."""
        members = [f'"{name}":[{text}]' for name, text in self._calibrated(self._burst)]
        return f'"rate_hz":{RATE_HZ},' + ",".join(members)

    def _calibrated(self, counts: list) -> "Iterator[tuple[str, str]]":
        """Each quantity's name and values, from a row of counts for each input."""
        for name, sensor in self._sensors:
            row = counts[self._inputs.index((sensor["adc"], sensor["input"]))]
            volts = (count * VOLTS_PER_COUNT for count in row)
            if "supply_input" in sensor:
                # Both the zero and the slope of a ratiometric sensor follow its supply.
                supply = counts[self._inputs.index((sensor["adc"], sensor["supply_input"]))]
                nominal = sensor["supply_volts"]
                lowest, highest = min(supply) * VOLTS_PER_COUNT, max(supply) * VOLTS_PER_COUNT
                if max(nominal - lowest, highest - nominal) > SUPPLY_TOLERANCE * nominal:
                    print("Left out: the supply of", name, "reads", lowest, "V, not", nominal)
                    continue
                volts = (row[n] / supply[n] * nominal for n in range(len(row)))
            zero, slope = sensor.get("zero_volts", 0), sensor["per_volt"]
            yield name, ",".join(f"{(value - zero) * slope:.5g}" for value in volts)
