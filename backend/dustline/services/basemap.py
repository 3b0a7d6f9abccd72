"""The optional picture beneath the maps: the only reason for a page to ask another host."""

import re
from dataclasses import dataclass

from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.services.access import Actor
from dustline.store import options

_TILES = re.compile(r"(https?://[A-Za-z0-9.-]+(?::\d+)?)/[!-~]*")


@dataclass(frozen=True)
class Basemap:
    url: str
    credit: str
    origin: str


def current(db: Session) -> Basemap | None:
    stored = options.get(db, "basemap")
    return Basemap(**stored) if stored else None


def choose(db: Session, url: str, credit: str, *, by: Actor) -> None:
    """Set the address of the tiles; an empty one turns the basemap off."""
    by.require_admin()
    address = _TILES.fullmatch(url.strip())
    if url.strip() and not (address and all(f"{{{axis}}}" in url for axis in "xyz")):
        raise InputError("A basemap's address looks like https://tiles.example/{z}/{x}/{y}.png.")
    options.put(db, "basemap", vars(Basemap(address[0], credit, address[1])) if address else {})
    db.commit()
