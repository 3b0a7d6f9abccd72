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
def _names(kind: Kind) -> dict[str, str]:
    # Read from the file: importing pvlib and loading its table would take a second.
    package = find_spec("pvlib")
    assert package and package.origin
    path = max((Path(package.origin).parent / "data").glob(f"sam-library-cec-{kind}s-*.csv"))
    with path.open(encoding="utf-8", newline="") as file:
        return {_key(row[0]): row[0] for row in list(csv.reader(file))[3:]}


def has(kind: Kind, name: str) -> bool:
    return _key(name) in _names(kind)


def search(kind: Kind, text: str, limit: int = 30) -> list[str]:
    """Names that hold every word of `text`."""
    wanted = [_key(word) for word in text.split()]
    return [name for key, name in _names(kind).items() if all(w in key for w in wanted)][:limit]


def require_listed(attributes: Mapping[str, Any]) -> None:
    for kind in KINDS:
        if (name := attributes.get(kind)) and not has(kind, name):
            raise InputError(
                f"The CEC list has no {kind} named '{name}'. Pick one from the list, "
                "or leave it empty for a generic one."
            )
