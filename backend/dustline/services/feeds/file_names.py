"""Which inverter, plot or day a file is of, where only its name or its folder says."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from dustline.services.imports.choices import Choices

INVERTER = re.compile(
    r"(?i)(?<![a-z])(?:inv(?:erter)?|wr|pcs|pcu)[ _#.-]*"
    r"(?:[a-z]?\d{1,3}[a-z]?|(?<=[ _-])[a-z])(?![a-z0-9])"
)
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d[-_./]?\d\d[-_./]?\d\d|\d\d[-_.]\d\d[-_.](?:19|20)\d\d)"
    r"(?:[-_T ]?\d\d(?:[-_:.]?\d\d){1,2})?(?!\d)"
)
_FILE_NUMBER = re.compile(r"[_-]0\d\d$")


def undated(name: str) -> str:
    return _DATE.sub("|", name)


def date_in(name: str) -> str | None:
    """The one date in a path, as a cell would hold it. The order of 03-04-2025 stays open."""
    dates = {
        re.sub(r"^(\d{4})\D?(\d\d)\D?", r"\1-\2-", date).replace("_", "-")
        for date in _DATE.findall(name)
    }
    return dates.pop() if len(dates) == 1 else None


def device_finder(choices: Choices, plot_names: Iterable[str]) -> Callable[[str], str]:
    """A function from a file's path to the device that it names, or to ''.

    That is a name that the user assigned, or else one like 'inv3', or else a plot's. Anything
    vaguer is not taken for an inverter: a file sent again under a new name would count twice.
    """
    plots = [] if choices.plot else [name for name in plot_names if not name.isdecimal()]
    assigned = _any_of(name for name in choices.assign if len(name) > 2 or name.isalpha())
    plot = _any_of(name for name in plots if len(name) > 1)

    @lru_cache(4096)
    def device_of(path: str) -> str:
        if found := assigned(path):
            return found
        inverter = INVERTER.search(path)
        # In 'inv_017.csv', which has no date, the number counts files.
        if inverter and ("|" in path or not _FILE_NUMBER.search(inverter[0])):
            return f"{plot(path)} {inverter[0].lower()}".strip()
        return plot(path)

    return lambda name: device_of(undated(name))


def _any_of(names: Iterable[str]) -> Callable[[str], str]:
    by_case = {name.lower(): name for name in sorted(names, key=len, reverse=True)}
    pattern = re.compile(rf"(?<![^\W_])({'|'.join(map(re.escape, by_case))})(?![^\W_])")

    def find(path: str) -> str:
        found = pattern.search(path.lower()) if by_case else None
        return by_case[found[1]] if found else ""

    return find
