"""What a reader cannot tell from the file, and the rows that it could not use."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from dustline import formats
from dustline.errors import InputError

Topic = Literal["date_order", "decimal", "unit", "columns", "plot", "name"]


@dataclass(frozen=True)
class Question:
    """Something that only the user knows. `subject` is the column or inverter that it concerns."""

    topic: Topic
    text: str
    option: str
    """The command-line option that answers it."""
    subject: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    """Possible answers, each with its label."""

    def __str__(self) -> str:
        return f"{self.text} Answer with {self.option}."


class OpenQuestionError(InputError):
    """Reading cannot go on until these questions are answered."""

    def __init__(self, *questions: Question) -> None:
        super().__init__("\n".join(dict.fromkeys(map(str, questions))))
        self.questions = list(questions)


@dataclass(frozen=True)
class LeftOut:
    """Rows or values that were not used, with the row numbers of the first few."""

    reason: str
    count: int
    rows: tuple[int, ...] = ()

    @classmethod
    def at(cls, reason: str, rows: Sequence[int]) -> "LeftOut":
        return cls(reason, len(rows), tuple(int(row) for row in rows[:5]))

    def __str__(self) -> str:
        more = ", …" if self.count > len(self.rows) else ""
        word = "row" if self.count == 1 else "rows"
        where = f" ({word} {', '.join(map(str, self.rows))}{more})" if self.rows else ""
        return f"{self.count:,} left out: {self.reason}{where}."


def listed(names: Sequence[object], most: int = 8) -> str:
    """Names for a message, cut short when they are many."""
    return formats.first_few([f"'{str(name)[:60]}'" for name in names], most)
