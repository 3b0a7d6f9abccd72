"""What production data shows besides dust, kept until someone has looked at it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import ConflictError, DustlineError, NotFoundError
from dustline.services import cleanings
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.store.base import now
from dustline.store.parks import Park, Plot, lock_park
from dustline.store.production import Finding, Meter

if TYPE_CHECKING:
    from dustline.estimation import findings as found_in_data

Decision = Literal["confirmed", "dismissed"]

# More data may move a finding by a few days without making it another one.
SAME_WITHIN = timedelta(days=5)
HOLD_SIZE = 0.15
TITLES = {
    "fault": "Sudden loss",
    "shading": "Probable shading",
    "sensor": "Irradiance sensor",
    "cleaning": "Unlogged cleaning",
    "stall": "Cleaning routine has stalled",
}


def of_park(db: Session, park: Park, *, plot_id: int | None = None) -> list[Finding]:
    """Ongoing findings first, then the newest."""
    query = select(Finding).where(Finding.park_id == park.id)
    if plot_id is not None:
        query = query.where(Finding.plot_id == plot_id)
    return list(
        db.scalars(query.order_by(Finding.ongoing.desc(), Finding.first.desc(), Finding.id))
    )


def meters(db: Session, park: Park) -> dict[int, Meter]:
    """What the latest run made of each metered plot, by plot id."""
    return {row.plot_id: row for row in db.scalars(select(Meter).where(Meter.park_id == park.id))}


def meter(db: Session, plot: Plot) -> Meter | None:
    return db.get(Meter, plot.id)


def holds_plot(finding: Finding) -> bool:
    """A large loss hides the plot's dust, and a wash would not lift it: look before washing."""
    large = finding.kind == "shading" or (finding.kind == "fault" and finding.size >= HOLD_SIZE)
    return large and finding.ongoing and finding.state == "open"


def plots_on_hold(db: Session, park: Park) -> dict[int, str]:
    """The plots that no plan should wash until they are inspected, with the reason."""
    ongoing = select(Finding).where(Finding.park_id == park.id, Finding.ongoing)
    return {
        finding.plot_id: f"Output has been {formats.percent(finding.size, 0)} down since "
        f"{formats.day(finding.first)}, and not from soiling: inspect it first."
        for finding in db.scalars(ongoing)
        if holds_plot(finding)
    }


def drops_that_were_dust(db: Session, park: Park) -> dict[int, list[date]]:
    """By plot id, the days of sudden losses that someone found to be no fault."""
    query = select(Finding.plot_id, Finding.first).where(
        Finding.park_id == park.id, Finding.kind == "fault", Finding.state == "dismissed"
    )
    days = defaultdict(list)
    for plot_id, first in db.execute(query.order_by(Finding.first)):
        days[plot_id].append(first)
    return days


def refresh(
    db: Session, park: Park, found: Mapping[int, Sequence["found_in_data.Finding"]]
) -> None:
    """Make the open findings those of this run. Decided ones stay, and are not raised again."""
    # Two runs of one park, and a decision, take turns here.
    lock_park(db, park)
    unmatched = defaultdict(list)
    query = select(Finding).where(Finding.park_id == park.id).order_by(Finding.id)
    for row in db.scalars(query, execution_options={"populate_existing": True}):
        unmatched[row.plot_id].append(row)
    for plot_id, news in found.items():
        for new in news:
            same = next((old for old in unmatched[plot_id] if _is_same(old, new)), None)
            if same is None:
                db.add(Finding(park_id=park.id, plot_id=plot_id, **vars(new)))
                continue
            unmatched[plot_id].remove(same)
            if same.state == "open" or same.kind != "cleaning":
                for name, value in vars(new).items():
                    setattr(same, name, value)
    for old in (row for rows in unmatched.values() for row in rows):
        if old.state == "open":
            db.delete(old)
        else:
            old.ongoing = False


def decide(
    db: Session,
    park: Park,
    finding_id: int,
    decision: Decision,
    *,
    by: Actor,
    day: date | None = None,
    method: str | None = None,
) -> Finding:
    """Confirm or dismiss an open finding, and commit.

    Confirming a cleaning logs it, on `day` if the date found is not right. Dismissing a sudden
    loss says that it was dust after all.
    """
    by.require(park, Role.OPERATOR)
    finding = _change(db, park, finding_id, "open", decision, by)
    if finding.kind == "cleaning" and decision == "confirmed":
        done = cleanings.NewCleaning(finding.plot_id, day or finding.first, method)
        try:
            cleanings.record(db, park, [done], by=by, source="detected")
        except DustlineError:
            db.rollback()
            raise
    db.commit()
    return finding


def reopen(db: Session, park: Park, finding_id: int, *, by: Actor) -> Finding:
    """Take a decision back. A cleaning that it logged stays in the log until it is removed."""
    by.require(park, Role.OPERATOR)
    finding = _change(db, park, finding_id, "decided", "open", by)
    db.commit()
    return finding


def _change(db: Session, park: Park, finding_id: int, was: str, state: str, by: Actor) -> Finding:
    lock_park(db, park)
    finding = db.get(Finding, finding_id, populate_existing=True)
    if finding is None or finding.park_id != park.id:
        db.rollback()
        raise NotFoundError(f"{park.name} has no such finding. Newer data may have explained it.")
    if (finding.state == "open") != (was == "open"):
        refusal = f"This finding is {finding.state} already."
        db.rollback()
        raise ConflictError(refusal)
    finding.state = state
    finding.decided_by, finding.decided_at = (None, None) if state == "open" else (by.name, now())
    if finding.kind in ("fault", "shading"):
        data_changed(db, park)
    return finding


def _is_same(old: Finding, new: "found_in_data.Finding") -> bool:
    # A sudden loss may turn out to be shading once cloudy days have been seen.
    kinds = {old.kind, new.kind}
    alike = len(kinds) == 1 or (kinds == {"fault", "shading"} and old.state != "dismissed")
    return alike and abs(old.first - new.first) <= SAME_WITHIN
