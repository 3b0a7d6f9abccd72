"""What production data shows besides dust."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from sqlalchemy.orm import Session

from dustline.services import plots
from dustline.services.production import findings
from dustline.store.parks import Park, Plot
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}")

MOST_SHOWN = 100


@router.get("/findings")
def page(request: Request, park: ViewedPark, db: Database) -> Response:
    names = {plot.id: plot.name for plot in plots.of_park(db, park)}
    found = [one for one in findings.of_park(db, park) if one.plot_id in names]
    waiting = [one for one in found if one.state == "open"]
    meters = findings.meters(db, park)
    metered = [(plot_id, meters[plot_id].summary) for plot_id in names if plot_id in meters]
    return render(
        request,
        "production/findings.html",
        park=park,
        names=names,
        to_inspect=[one for one in waiting if one.kind != "cleaning"],
        to_confirm=[one for one in waiting if one.kind == "cleaning"],
        decided=[one for one in found if one.state != "open"],
        meters=sorted(metered, key=lambda pair: not pair[1]["insufficient"]),
        titles=findings.TITLES,
        holds_plot=findings.holds_plot,
        most=MOST_SHOWN,
    )


@router.post("/findings/{finding_id}/decision")
def decide(
    finding_id: Id,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    decision: Annotated[findings.Decision, Form()],
    day: Annotated[date | None, Form()] = None,
    method: Annotated[str | None, Form()] = None,
) -> Response:
    found = findings.decide(db, park, finding_id, decision, by=user, day=day, method=method or None)
    logged = found.kind == "cleaning" and decision == "confirmed"
    notice = "The cleaning is logged." if logged else f"The finding is {decision}."
    return redirect(f"/parks/{park.slug}/findings", notice)


@router.post("/findings/{finding_id}/reopening")
def reopen(finding_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> Response:
    findings.reopen(db, park, finding_id, by=user)
    return redirect(f"/parks/{park.slug}/findings", "The finding is open again.")


def plot_panel(db: Session, park: Park, plot: Plot) -> dict[str, Any]:
    """What templates/production/plot_panel.html shows; empty for a plot without a meter."""
    meter = findings.meter(db, plot)
    if meter is None:
        return {}
    found = [one for one in findings.of_park(db, park, plot_id=plot.id) if one.state != "dismissed"]
    return {"meter": meter.summary, "findings": found[:10], "titles": findings.TITLES}
