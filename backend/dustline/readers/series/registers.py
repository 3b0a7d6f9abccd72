"""A meter that counts each tariff's energy in a register of its own, such as T1 and T2."""

import re
from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from dustline.readers.names import guess_quantity, split_unit, words
from dustline.readers.units import find_unit

_TARIFF = re.compile(
    r"(?i)(?<![a-z\d])((t|tod|tou|tarif+[ae]?|rate)[ _-]?[1-8]|[hn]t|(hoch|nieder)tarif"
    r"|((off|on|mid|semi)[ _-]?)?peak|shoulder|normal)(?![a-z\d])|(?<=\b[12]\.8\.)[1-8]\b"
)


def without_tariff(name: str) -> str:
    """The name that the meter's total would have. In an OBIS code, the total's tariff is 0."""
    total = _TARIFF.sub(lambda found: "0" if found[0].isdigit() else "", name, count=1)
    return " ".join(total.split())


def tariff_groups(units: Mapping[str, str]) -> list[list[str]]:
    """Of the columns with these stated units, those of energy that differ only by a tariff."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, unit in units.items():
        if not _TARIFF.search(name):
            continue
        total = without_tariff(name)
        guess = guess_quantity(total)
        if find_unit("energy", unit) if unit else guess and guess.quantity == "energy":
            groups[words(split_unit(total)[0]), unit].append(name)
    return [names for names in groups.values() if len(names) > 1]


def sum_of_registers(registers: list[pd.Series], rows: pd.DataFrame) -> pd.Series:
    """A time needs all of its registers, unless the file fills only the one that is counting.

    Where each register has rows of its own, the timeline's `rows` say which belong together.
    """
    if not all(one.index.equals(registers[0].index) for one in registers):
        together = rows.index.to_series().groupby([rows["stamp"], rows["source"]]).transform("min")
        registers = [one.groupby(together).first() for one in registers]
    table = pd.concat(registers, axis=1).dropna(axis=1, how="all")
    takes_turns = (table.count(axis=1) > 1).mean() < 0.5
    return table.sum(axis=1, min_count=1 if takes_turns else table.shape[1]).rename("value")
