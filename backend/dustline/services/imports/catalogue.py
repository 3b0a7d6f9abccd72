"""The California Energy Commission's lists of modules and inverters, as pvlib ships them."""

import csv
import re
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from dustline.errors import InputError

Kind = Literal["module", "inverter"]
KINDS: tuple[Kind, ...] = ("module", "inverter")


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


@cache
def _rows(kind: Kind) -> dict[str, tuple[str, str]]:
    """Each entry's name, and a module's watts at standard conditions."""
    # Read from the file: importing pvlib and loading its table would take a second.
    package = find_spec("pvlib")
    assert package and package.origin
    path = max((Path(package.origin).parent / "data").glob(f"sam-library-cec-{kind}s-*.csv"))
    with path.open(encoding="utf-8", newline="") as file:
        header, _, _, *rows = csv.reader(file)
    watts = header.index("STC") if "STC" in header else 0
    return {_key(row[0]): (row[0], row[watts]) for row in rows}


def module_kw(name: str) -> float | None:
    entry = _rows("module").get(_key(name))
    return float(entry[1]) / 1000 if entry else None


def has(kind: Kind, name: str) -> bool:
    return _key(name) in _rows(kind)


def search(kind: Kind, text: str, limit: int = 30) -> list[str]:
    """Names that hold every word of `text`."""
    wanted = [_key(word) for word in text.split()]
    return [row[0] for key, row in _rows(kind).items() if all(w in key for w in wanted)][:limit]


def require_listed(attributes: Mapping[str, Any]) -> None:
    for kind in KINDS:
        if (name := attributes.get(kind)) and not has(kind, name):
            raise InputError(
                f"The CEC list has no {kind} named '{name}'. Pick one from the list, "
                "or leave it empty for a generic one."
            )
