"""Closing a month, which keeps its report as it was issued."""

from sqlalchemy import delete
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.reports import months
from dustline.store import estimates
from dustline.store.parks import Park, lock_park
from dustline.store.reports import ClosedMonth


def close(db: Session, park: Park, month: str, *, by: Actor) -> None:
    """Keep the report of a month, written as YYYY-MM, as it now stands."""
    by.require(park, Role.MANAGER)
    lock_park(db, park)
    db.refresh(park)
    try:
        report = months.report(db, park, month, with_cleanings=True)
        _require_closable(db, park, report)
    except (ConflictError, NotFoundError):
        db.rollback()
        raise
    row = months.latest_row(db, park, month)
    assert row is not None, "an open month's report comes from the latest run"
    figures = ("month", "first", "last", "totals", "days", "plots")
    db.add(
        ClosedMonth(
            park_id=park.id,
            **{name: getattr(row, name) for name in figures},
            particulars=report.particulars.model_dump(mode="json"),
            closed_by=by.name,
        )
    )
    db.commit()


def reopen(db: Session, park: Park, month: str, *, by: Actor) -> None:
    """Discard the issued report. The month then shows the latest run's figures again."""
    by.require(park, Role.MANAGER)
    this = delete(ClosedMonth).filter_by(park_id=park.id, month=months.parse_month(month))
    if db.scalar(this.returning(ClosedMonth.month)) is None:
        raise NotFoundError(f"{month} is not closed.")
    db.commit()


def _require_closable(db: Session, park: Park, report: months.Report) -> None:
    totals, estimate = report.totals, estimates.current(db, park)
    if totals.closed_at:
        when = formats.moment(totals.closed_at, park.timezone)
        raise ConflictError(f"{totals.closed_by} already closed {totals.title} on {when}.")
    if not totals.has_ended or totals.last >= park.today():
        raise ConflictError(
            f"The figures of {totals.title} reach only to {formats.day(totals.last)}. "
            "Close it once it has ended and has been estimated to its last day."
        )
    if estimate is None or estimate.created_at < park.changed_at:
        raise ConflictError(
            "The park's data changed after these figures were worked out. "
            "Close the month once the next run has finished."
        )
