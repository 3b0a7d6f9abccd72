"""HTML tables and Excel 2003 XML, which portals hand out under the name .xls."""

import re
from html.parser import HTMLParser

from dustline.errors import TooLargeError
from dustline.readers.limits import MAX_COLUMNS, MAX_XML_TAGS, check_cells
from dustline.readers.tables.body import table_from_rows
from dustline.readers.tables.raw import RawTable


def is_web_table(text: str) -> bool:
    is_markup = re.match(r"\s*<", text[:200])
    return bool(
        is_markup and re.search(r"(?i)<(ss:)?(td|cell)\b[^<]{0,300}(<[^<]{0,300}){0,3}\d", text)
    )


def read_web_table(text: str) -> RawTable:
    if text.count("<") > MAX_XML_TAGS:
        raise TooLargeError(f"The table has more than the limit of {MAX_XML_TAGS:,} tags.")
    parser = _Rows()
    parser.feed(text)
    rows = ([" ".join(cell.split()) for cell in row] for row in parser.rows)
    return table_from_rows(enumerate(rows, start=1), "HTML", "\t")


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._open: int | None = None
        self._covered: dict[int, int] = {}
        """By column, the last row that a cell from above reaches down to."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row"):
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            size = {
                name: min(int(value), MAX_COLUMNS)
                for name, value in attrs
                if value and re.fullmatch(r"[0-9]{1,6}", value)
            }
            while self._covered.get(len(row), 0) >= len(self.rows):
                row.append("")
            row += [""] * (size.get("ss:index", 0) - 1 - len(row))
            self._open = len(row)
            self._covered[len(row)] = len(self.rows) + size.get("rowspan", 1) - 1
            row += [""] * max(size.get("colspan", 1), size.get("ss:mergeacross", 0) + 1)
            check_cells(len(self.rows), len(row))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "tr", "row"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None and self._open < len(self.rows[-1]):
            self.rows[-1][self._open] += data
