"""Forms whose fields depend on the park or the file, and so have no fixed signature."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

# A preview has up to three fields for each of 10,000 shapes.
_MOST_FIELDS = 31_000


@dataclass(frozen=True)
class Fields:
    values: dict[str, list[str]]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def text(self, name: str) -> str:
        return self.values.get(name, [""])[-1]

    def numbered(self, prefix: str) -> dict[int, str]:
        """The fields `prefix`-1, `prefix`-2 and so on, by their number."""
        parts = ((name.rpartition("-"), texts[-1]) for name, texts in self.values.items())
        return {
            int(number): text
            for (head, _, number), text in parts
            if head == prefix and number.isdecimal() and len(number) < 10
        }


async def _fields(request: Request) -> Fields:
    values: dict[str, list[str]] = {}
    for name, value in (await request.form(max_fields=_MOST_FIELDS)).multi_items():
        if isinstance(value, str):
            values.setdefault(name, []).append(value.strip())
    return Fields(values)


Posted = Annotated[Fields, Depends(_fields)]
