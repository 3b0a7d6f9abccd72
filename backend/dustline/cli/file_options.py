"""The options of every command that reads a user's table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from dustline.services.imports.choices import Choices


def option(metavar: str, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE")]
Maps = Annotated[
    list[str] | None,
    option("COLUMN=quantity[:unit]", "What a column holds. Repeatable.", "--map"),
]
Assigns = Annotated[
    list[str] | None,
    option(
        "INVERTER=PLOT",
        "The plot of an inverter, or of a pattern such as 'INV 1..11' or 'ICR-2*'; "
        "or @FILE with a line for each. Repeatable.",
        "--assign",
    ),
]
Plot = Annotated[str | None, option("NAME", "The plot that the file is of.")]
DateOrder = Annotated[str | None, option("day-first|month-first", "How to read 03/04/2025.")]
Decimal = Annotated[str | None, option("point|comma", "The decimal mark.")]
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook.")]
Timezone = Annotated[str | None, option("ZONE", "Of the times. Default: the park's.")]
Issued = Annotated[str | None, option("TIME", "The file is a forecast, made then.")]
WindHeight = Annotated[float | None, option("METRES", "Of the anemometer. Default: module height.")]
Modelled = Annotated[
    bool | None,
    typer.Option("--modelled/--measured", help="Modelled values give way to measured ones."),
]


def read_file(file: Path) -> bytes:
    from dustline.readers.limits import MAX_FILE_BYTES

    with file.open("rb") as stream:
        return stream.read(MAX_FILE_BYTES + 1)


def assignments(assigns: list[str] | None) -> dict[str, str]:
    from dustline.readers.encoding import decode
    from dustline.readers.series import parse_pairs
    from dustline.readers.series.assignment import parse_assignments

    found: dict[str, str] = {}
    for text in assigns or []:
        if text.startswith("@") and "=" not in text:
            found |= parse_assignments(decode(read_file(Path(text[1:])))[0])
        else:
            found |= parse_pairs([text], "INVERTER=PLOT")
    return found


def choices_of(
    maps: list[str] | None = None, assigns: list[str] | None = None, **more: Any
) -> "Choices":
    from dustline.park_config import checked
    from dustline.readers.series import parse_mapping
    from dustline.services.imports.choices import Choices

    pairs = {
        "mapping": parse_mapping(maps or []),
        "assign": assignments(assigns),
    }
    return checked(Choices, pairs | more, what="An option is wrong")
