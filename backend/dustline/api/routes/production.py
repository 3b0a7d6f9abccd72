"""Findings from production data, monthly losses and the monthly report."""

import datetime as dt
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel, Field

from dustline.api.dependencies import (
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    ViewedPark,
)
from dustline.park_config import Name
from dustline.services import plots
from dustline.services.production import findings
from dustline.services.reports import closing, months, workbook
from dustline.store.production import Finding

router = APIRouter(prefix="/parks/{slug}", tags=["Production"])

Month = Annotated[str, Path(pattern=r"^[0-9]{4}-[0-9]{2}$", description="As in 2025-03.")]


class FindingOut(BaseModel):
    id: int
    plot: str
    kind: Literal["fault", "shading", "sensor", "cleaning", "stall"]
    first: dt.date
    last: dt.date
    size: float = Field(description="The share of output lost, or by a cleaning regained.")
    ongoing: bool
    state: Literal["open", "confirmed", "dismissed"]
    decided_by: str | None
    decided_at: dt.datetime | None


class DecisionIn(BaseModel):
    decision: findings.Decision
    date: dt.date | None = Field(None, description="A confirmed cleaning's day, if not as found.")
    method: Name | None = Field(None, description="A confirmed cleaning's method.")


class AccountOut(BaseModel):
    clean_kwh: float = Field(description="Modelled energy without dust.")
    loss: float | None = Field(description="The share of that lost to dust.")
    lost_kwh: float
    lost_money: float
    uncleaned_money: float = Field(description="Modelled loss had nobody cleaned.")
    cleanings: int
    cleaning_cost: float
    water_litres: float
    saving: float = Field(description="Against never cleaning, after the cost of cleaning.")


class PlotAccountOut(AccountOut):
    plot: str


class MonthOut(AccountOut):
    month: str
    first: dt.date
    last: dt.date
    lost_money_low: float
    lost_money_high: float
    uncleaned_kwh: float
    measured_kwh: float = Field(description="Of the plots and days that were wholly metered.")
    compared_soiled_kwh: float = Field(description="Modelled for the same, with dust.")
    compared_clean_kwh: float = Field(description="Modelled for the same, without dust.")
    curtailed_kwh: float = Field(description="Clean energy above an export limit, and unpaid.")
    routine_passes: int = Field(description="Among the cleanings.")
    included_passes: int = Field(description="Cleanings that a contract had already paid for.")
    days_without_data: int = Field(description="They are left out of energy and losses.")
    closed_by: str | None
    closed_at: dt.datetime | None = Field(description="From then on, the figures stay as issued.")


class ReportOut(BaseModel):
    simulated: str | None = Field(description="What is not real about a demo park.")
    currency: str
    totals: MonthOut
    plots: list[PlotAccountOut]
    revised: MonthOut | None = Field(description="A closed month as the latest run has it.")


def _finding(row: Finding, plot: str) -> FindingOut:
    fields = {name: getattr(row, name) for name in FindingOut.model_fields if name != "plot"}
    return FindingOut(plot=plot, **fields)


@router.get("/findings")
def list_findings(park: ViewedPark, db: Database) -> list[FindingOut]:
    """Losses that are not soiling, and cleanings that the log lacks."""
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    return [_finding(row, names[row.plot_id]) for row in findings.of_park(db, park)]


@router.post("/findings/{finding_id}/decision")
def decide_finding(
    finding_id: Id, given: DecisionIn, park: OperatedPark, db: Database, user: CurrentUser
) -> FindingOut:
    """Confirming a cleaning logs it. Dismissing a fault says that the loss was dust."""
    row = findings.decide(
        db, park, finding_id, given.decision, by=user, day=given.date, method=given.method
    )
    return _finding(row, plots.get(db, park, row.plot_id).name)


@router.delete("/findings/{finding_id}/decision", status_code=204)
def reopen_finding(finding_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> None:
    findings.reopen(db, park, finding_id, by=user)


@router.get("/months")
def list_months(park: ViewedPark, db: Database) -> list[MonthOut]:
    """Each month's loss, with and without the cleanings done, oldest first.

    Months without data are left out.
    """
    return [
        MonthOut.model_validate(one, from_attributes=True) for one in months.available(db, park)
    ]


@router.get("/months/{month}")
def get_report(month: Month, park: ViewedPark, db: Database) -> ReportOut:
    report = months.report(db, park, month)
    return ReportOut(
        simulated=park.simulated,
        currency=report.particulars.currency,
        revised=MonthOut.model_validate(report.revised, from_attributes=True)
        if report.revised
        else None,
        totals=MonthOut.model_validate(report.totals, from_attributes=True),
        plots=[
            PlotAccountOut(plot=plot.name, loss=one.loss, saving=one.saving, **vars(one))
            for plot, one in report.plots
        ],
    )


@router.post("/months/{month}/closing")
def close_month(month: Month, park: ManagedPark, db: Database, user: CurrentUser) -> ReportOut:
    """Keep the month's report as it now stands, whatever later data say."""
    closing.close(db, park, month, by=user)
    return get_report(month, park, db)


@router.delete("/months/{month}/closing", status_code=204)
def reopen_month(month: Month, park: ManagedPark, db: Database, user: CurrentUser) -> None:
    """Discard the issued report."""
    closing.reopen(db, park, month, by=user)


@router.get(
    "/months/{month}/workbook",
    response_class=Response,
    responses={200: {"content": {workbook.XLSX: {}}}},
)
def get_workbook(month: Month, park: ViewedPark, db: Database) -> Response:
    """The monthly report as XLSX."""
    content = workbook.monthly_workbook(park, months.report(db, park, month, with_cleanings=True))
    return Response(content, media_type=workbook.XLSX)
