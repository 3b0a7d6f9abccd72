"""Which plot an inverter is of, from names, lists, ranges and patterns."""

import re
from collections.abc import Iterable, Mapping, Sequence

from dustline.errors import InputError
from dustline.readers.names import tidy_label

_RANGE = re.compile(r"(\D*(?:\d+\D+)*?)(\d{1,9}) ?(?:\.\.+|-|–| to ) ?(?:\1)?(\d{1,9})")
_MOST_WILDCARDS = 4


def parse_assignments(text: str) -> dict[str, str]:
    """From a line for each inverter or pattern, as two columns of a spreadsheet are pasted."""
    pairs: dict[str, str] = {}
    for number, line in enumerate(text.splitlines(), start=1):
        mark = next((mark for mark in "\t=;," if mark in line), " ")
        name, _, plot = (tidy_label(cell).strip('"') for cell in line.strip().rpartition(mark))
        if not line.strip(" \t;,") or (not pairs and plot.casefold() in ("plot", "block")):
            continue
        if not name or not plot:
            raise InputError(f"Line {number} of the list does not hold an inverter and its plot.")
        if pairs.setdefault(name, plot) != plot:
            raise InputError(f"The list gives '{name}' to both '{pairs[name]}' and '{plot}'.")
    return pairs


def assigned(label: str, assign: Mapping[str, str]) -> tuple[str, str] | None:
    """The entry that covers `label`, and the plot that it names. A name goes before a pattern."""
    if label in assign:
        return label, assign[label]
    names = spellings(label)
    for entry, plot in sorted(assign.items(), key=lambda pair: _generality(pair[0])):
        for wanted in dict.fromkeys([entry, *map(str.strip, entry.split(","))]):
            for name in names:
                if (caught := _match(wanted, name)) is not None:
                    return entry, _filled(plot, caught)
    return None


def spellings(label: str) -> list[str]:
    """A logger's "INV1 (210107)" also goes by its name alone, and by its serial number."""
    parts = re.fullmatch(r"(.+) \(([^()]+)\)", label)
    return [label, *parts.groups()] if parts else [label]


def matching_plot(name: str, plots: Sequence[str]) -> str | None:
    """The one plot of this name, whatever its case, its punctuation and its leading zeros."""
    if name in plots:
        return name
    # Exports put an apostrophe before a name that a spreadsheet would take for a formula.
    for form in (lambda text: text.removeprefix("'").casefold(), _loose):
        if len(found := [plot for plot in plots if form(plot) == form(name)]) == 1:
            return found[0]
    return None


def _loose(name: str) -> tuple[str, ...]:
    pieces = re.findall(r"[^\W\d_]+|\d+", name.casefold())
    return tuple(piece.lstrip("0") or "0" for piece in pieces) or (name,)


def _generality(entry: str) -> tuple[int, int]:
    if "*" in entry or "?" in entry:
        return 2, -len(entry.replace("*", ""))
    return int("," in entry or bool(_RANGE.fullmatch(entry[:60]))), 0


def _match(wanted: str, name: str) -> Sequence[str] | None:
    """What each * stood for, or None if `name` is not meant."""
    if "*" in wanted or "?" in wanted:
        if wanted.count("*") > _MOST_WILDCARDS:
            raise InputError(f"The pattern '{wanted}' has more than {_MOST_WILDCARDS} stars.")
        pattern = re.escape(wanted).replace(r"\*", "(.*?)").replace(r"\?", ".")
        found = re.fullmatch(pattern, name[:80], re.IGNORECASE)
        return found.groups() if found else None
    pieces = _loose(name)
    if pieces == _loose(wanted):
        return ()
    span = _RANGE.fullmatch(wanted[:60])
    if span and pieces[-1].isdecimal() and pieces[:-1] == _loose(f"{span[1]} 0")[:-1]:
        return () if int(span[2]) <= int(pieces[-1]) <= int(span[3]) else None
    return None


def _filled(plot: str, caught: Iterable[str]) -> str:
    for text in caught:
        plot = plot.replace("*", text, 1)
    return plot
