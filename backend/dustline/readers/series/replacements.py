"""Inverters that took another's place, and so are never there at the same time."""

from collections.abc import Sequence

from dustline.intervals import Intervals

# The old one may still report for a while, and may just be late until the new one has run a while.
_MOST_OVERLAP = 3600
_LEAST_RUN = 6 * 3600


def find_replacements(extents: Sequence[tuple[int, int]]) -> dict[int, int]:
    """For each inverter that began as another ended, the other. Both are places in `extents`.

    `extents` gives the start of each inverter's first value and the end of its last.
    """
    replaced: dict[int, int] = {}
    for new in sorted(range(len(extents)), key=lambda at: extents[at]):
        first, last = extents[new]
        ended = [
            old
            for old, (old_first, old_last) in enumerate(extents)
            if old_first < first
            and old_last <= min(first + _MOST_OVERLAP, last - _LEAST_RUN)
            and old not in replaced.values()
        ]
        if ended:
            replaced[new] = max(ended, key=lambda old: extents[old][1])
    return replaced


def join_replacements(inverters: list[Intervals]) -> list[Intervals]:
    """One series for each place in the plot: a replacement continues what it replaced."""
    if not all(map(len, inverters)):
        return inverters
    series = dict(enumerate(inverters))
    extents = [(int(one.start[0]), int(one.end[-1])) for one in inverters]
    for new, old in find_replacements(extents).items():
        series[new] = series[new].over(series.pop(old))
    return list(series.values())
