"""The largest tables that the limits allow, each imported by the command under a cap of 2 GB."""

import gzip
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl

from benchmarks.report import target

CAP = 2_000_000_000
PARK = 'slug="b"\nname="B"\ntimezone="Asia/Kolkata"\ncurrency="INR"\ntariff_per_kwh=3\n'
NAMES = ("time", "pm10", "pm2_5", "temp_air", "relative_humidity")
_BLOCK = 10_000
_CAPPED = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({CAP}, {CAP})); "
_OURS = "from dustline.cli import main; main()"
_PEER = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])"


def blocks(rows: int) -> Iterator[list[tuple[str, ...]]]:
    """Simulated weather by the minute, in which hardly any two cells are alike."""
    chance = np.random.default_rng(0)
    for first in range(0, rows, _BLOCK):
        times = np.datetime64("2015-01-01T00:00") + np.arange(first, first + _BLOCK)
        numbers = chance.uniform(10, 45, (4, _BLOCK)).round(4) * [[2], [1], [1], [2]]
        columns = ([f"{number:.4f}" for number in column] for column in numbers.tolist())
        yield list(zip(np.datetime_as_string(times).tolist(), *columns, strict=True))


def write_csv(path: Path, rows: int) -> None:
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write(",".join(NAMES) + "\n")
        for block in blocks(rows):
            file.write("".join(",".join(row) + "\n" for row in block))


def write_xlsx(path: Path, rows: int) -> None:
    """An empty workbook's parts around a sheet that is written directly, which is far quicker."""
    empty, sheet = path.with_suffix(".empty"), "xl/worksheets/sheet1.xml"
    openpyxl.Workbook().save(empty)
    text = '<c t="inlineStr"><is><t>{}</t></is></c>'
    line = f"<row>{text}{'<c><v>{}</v></c>' * 4}</row>"
    with (
        zipfile.ZipFile(empty) as parts,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in set(parts.namelist()) - {sheet}:
            book.writestr(name, parts.read(name))
        with book.open(sheet, "w") as file:
            file.write(
                f"<worksheet><sheetData><row>{''.join(map(text.format, NAMES))}</row>".encode()
            )
            for block in blocks(rows):
                file.write("".join(line.format(*row) for row in block).encode())
            file.write(b"</sheetData></worksheet>")


def capped(code: str, *arguments: object) -> tuple[bool, str]:
    """Whether the program succeeded, and what it used."""
    command = [sys.executable, "-c", _CAPPED + code, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    seconds = used.ru_utime + used.ru_stime
    return status == 0, f"{used.ru_maxrss / 1000:,.0f} MB, {seconds:.0f} CPU s"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["DUSTLINE_DATA_DIR"] = str(folder / "data")
        os.environ.pop("DUSTLINE_DATABASE_URL", None)
        os.environ.pop("DUSTLINE_REDIS_URL", None)
        (folder / "park.toml").write_text(PARK)
        capped(_OURS, "park", "add", folder / "park.toml")
        text, book = folder / "weather.csv.gz", folder / "weather.xlsx"
        write_csv(text, 4_990_000)
        write_xlsx(book, 1_040_000)
        print(f"pandas.read_csv on the text: {capped(_PEER, text)[1]}")
        for title, path in (("25 million cells of text", text), ("a full Excel sheet", book)):
            done, used = capped(_OURS, "import", "series", "b", path)
            target(f"{title} import under 2 GB", used, met=done)


if __name__ == "__main__":
    main()
