"""The monthly report as a spreadsheet."""

import io
from collections.abc import Iterable, Sequence
from datetime import date
from math import isfinite

from xlsxwriter import Workbook

from dustline import formats
from dustline.services.reports.months import Report
from dustline.store.parks import Park

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TEXT, WHOLE, TENTHS, PERCENT, DAY = "@", "#,##0", "#,##0.0", "0.0%", "yyyy-mm-dd"
HUNDREDTHS = "0.00"

Value = str | float | date | None
Cell = tuple[Value, str]


def filename(park: Park, report: Report) -> str:
    return f"{park.slug}-{report.totals.month}.xlsx"


def monthly_workbook(park: Park, report: Report) -> bytes:
    """Sheets of the month's summary, plots, days and cleanings."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        sheets = _Sheets(book, park.simulated)
        sheets.add("Summary", [park.name, report.totals.title], _summary(park, report), (52, 22))
        sheets.add("Plots", *_plots(report))
        sheets.add("Days", *_days(report))
        sheets.add("Cleanings", *_cleanings(report))
    return content.getvalue()


def _summary(park: Park, report: Report) -> list[list[Cell]]:
    totals, currency = report.totals, report.particulars.currency
    lines: list[tuple[str, Value, str]] = [
        (f"First day ({park.timezone})", totals.first, DAY),
        ("Last day", totals.last, DAY),
        ("Modelled energy if clean (kWh)", totals.clean_kwh, WHOLE),
        ("Estimated loss to dust", totals.loss, PERCENT),
        ("Lost to dust (kWh)", totals.lost_kwh, WHOLE),
        (f"Lost to dust ({currency})", totals.lost_money, WHOLE),
        (f"Lost to dust, low estimate ({currency})", totals.lost_money_low, WHOLE),
        (f"Lost to dust, high estimate ({currency})", totals.lost_money_high, WHOLE),
        ("Modelled loss without any cleaning", totals.uncleaned_loss, PERCENT),
        ("Lost without any cleaning (kWh)", totals.uncleaned_kwh, WHOLE),
        (f"Lost without any cleaning ({currency})", totals.uncleaned_money, WHOLE),
        ("Cleanings", totals.cleanings, WHOLE),
        ("Cleanings that name no method of the park", totals.cleanings_unnamed, WHOLE),
        ("Cleaned (MW)", totals.cleaned_mw, TENTHS),
        ("Water (litres)", totals.water_litres, WHOLE),
        (f"Cleaning cost ({currency})", totals.cleaning_cost, WHOLE),
        (f"Saved against never cleaning, after that cost ({currency})", totals.saving, WHOLE),
        ("Of the cleanings, routine passes", totals.routine_passes, WHOLE),
        ("Of the cleanings, included in a contract", totals.included_passes, WHOLE),
        ("Clean energy above export limits, unpaid (kWh)", totals.curtailed_kwh, WHOLE),
        ("Days without data, left out of energy and losses", totals.days_without_data, WHOLE),
    ]
    if totals.closed_at:
        when = formats.moment(totals.closed_at, park.timezone)
        lines.append((f"Closed by {totals.closed_by}", when, TEXT))
    return [[(label, TEXT), (value, style)] for label, value, style in lines]


def _plots(report: Report) -> tuple[list[str], list[list[Cell]]]:
    currency = report.particulars.currency
    columns = {
        "Energy if clean (kWh)": ("clean_kwh", WHOLE),
        "Loss": ("loss", PERCENT),
        "Lost (kWh)": ("lost_kwh", WHOLE),
        f"Lost ({currency})": ("lost_money", WHOLE),
        "Cleanings": ("cleanings", WHOLE),
        "Water (litres)": ("water_litres", WHOLE),
        f"Cleaning cost ({currency})": ("cleaning_cost", WHOLE),
        f"Saved ({currency})": ("saving", WHOLE),
    }
    return ["Plot", *columns], [
        [(plot.name, TEXT), *((getattr(account, name), style) for name, style in columns.values())]
        for plot, account in report.plots
    ]


def _days(report: Report) -> tuple[list[str], list[list[Cell]]]:
    days = report.energy.days
    headings = ["Date", "Energy if clean (kWh)", "Lost (kWh)"]
    rows: list[list[Cell]] = []
    for place, day in enumerate(report.energy.dates):
        values = [days["clean_kwh"][place], days["lost_kwh"][place]]
        if days["compared_clean_kwh"][place]:
            values += [days["measured_kwh"][place], days["compared_soiled_kwh"][place]]
        rows.append([(day, DAY), *((value, WHOLE) for value in values)])
    return [*headings, "Metered plots: measured (kWh)", "Metered plots: modelled (kWh)"], rows


def _cleanings(report: Report) -> tuple[list[str], list[list[Cell]]]:
    said = report.particulars
    amounts = ["Passes over the plot", f"Cost ({said.currency})", "Water (litres)"]
    return ["Date", "Plot", "Method", "Recorded by", "Last day", *amounts], [
        [
            (one.first, DAY),
            (said.plot_names[one.plot_id], TEXT),
            (one.method, TEXT),
            (one.recorded_by or "Routine", TEXT),
            (one.last, DAY),
            (one.passes, HUNDREDTHS),
            (one.cost, WHOLE),
            (one.water_litres, WHOLE),
        ]
        for one in said.cleanings
    ]


class _Sheets:
    def __init__(self, book: Workbook, caveat: str | None) -> None:
        self._book, self._caveat = book, caveat
        self._bold = book.add_format({"bold": True, "bottom": 1, "text_wrap": True})
        self._styles = {
            style: book.add_format({"num_format": style})
            for style in (TEXT, WHOLE, TENTHS, HUNDREDTHS, PERCENT, DAY)
        }

    def add(
        self,
        name: str,
        headings: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        widths: Sequence[int] = (),
    ) -> None:
        """Text is written as text: `write` would turn a plot named '=A1' into a formula."""
        sheet, top = self._book.add_worksheet(name), 0
        if self._caveat:
            sheet.write_string(0, 0, f"Demo: {self._caveat}")
            top = 2
        for column, heading in enumerate(headings):
            sheet.set_column(column, column, widths[column] if widths else 17)
            sheet.write_string(top, column, heading, self._bold)
        sheet.freeze_panes(top + 1, 0)
        for row, cells in enumerate(rows, start=top + 1):
            for column, (value, style) in enumerate(cells):
                if isinstance(value, str):
                    sheet.write_string(row, column, value, self._styles[style])
                elif isinstance(value, date):
                    sheet.write_datetime(row, column, value, self._styles[style])
                elif value is not None and isfinite(value):
                    sheet.write_number(row, column, value, self._styles[style])
