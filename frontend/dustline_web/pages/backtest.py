"""What the planner would have saved, beside simpler policies."""

from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Form, Request, Response

from dustline.csv_export import csv_text
from dustline.errors import NotFoundError
from dustline.services.backtests import results
from dustline.services.backtests.results import PolicyResult
from dustline.services.jobs import kinds, queue
from dustline.store.backtests import Backtest
from dustline_web import figures
from dustline_web.dependencies import CurrentUser, Database, OperatedPark, ViewedPark
from dustline_web.rendering import download, redirect, render

router = APIRouter(prefix="/parks/{slug}")

NAMES = {
    "dustline": "Dustline",
    "never": "Never clean",
    "fixed_14": "14-day cycle",
    "current_cycle": "The park's cycle",
    "best_fixed": "Best fixed cycle",
    "best_threshold": "Best threshold",
    "hindsight": "Perfect hindsight",
}
LINES = (
    ("hindsight", figures.GREY, "dot"),
    ("best_threshold", figures.AMBER, "dash"),
    ("dustline", figures.BLUE, "solid"),
)


@router.get("/backtest")
def backtest(request: Request, park: ViewedPark, db: Database) -> Response:
    done = results.latest(db, park)
    job = next(iter(queue.recent(db, park, kind=kinds.BACKTEST, limit=1)), None)
    if job and done and job.finished_at and job.finished_at < done.created_at:
        job = None
    context: dict[str, Any] = {"park": park, "backtest": done, "job": job}
    if done:
        policies = results.policies(done)
        is_own = park.config.planning.current_cycle_days == 14
        # The 14-day cycle stays in the CSV and the API, for programs that read it.
        if "current_cycle" in policies:
            del policies["fixed_14"]
        names = NAMES | {"fixed_14": NAMES["current_cycle"]} if is_own else NAMES
        context |= {
            "policies": policies,
            "names": names,
            "cycle": policies.get("current_cycle") or policies["fixed_14"],
            "outdated": done.terms != results.terms_of(park),
            "costs": _costs(done, policies, names),
            "savings": _savings(done, policies),
        }
    return render(request, "backtest/backtest.html", **context)


@router.post("/backtest")
def request_backtest(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    first: Annotated[date | None, Form()] = None,
    last: Annotated[date | None, Form()] = None,
) -> Response:
    results.request(db, park, first, last, by=user)
    return redirect(f"/parks/{park.slug}/backtest")


@router.get("/backtest.csv")
def backtest_csv(park: ViewedPark, db: Database) -> Response:
    if (done := results.latest(db, park)) is None:
        raise NotFoundError(f"{park.name} has not been backtested yet.")
    text = csv_text(results.COLUMNS, results.rows(done))
    return download(text, f"{park.slug}-backtest.csv", "text/csv")


def _costs(
    done: Backtest, policies: dict[str, PolicyResult], names: dict[str, str]
) -> figures.Figure:
    """Never cleaning is left to the table where it would dwarf the rest."""
    shown = sorted(policies.values(), key=lambda result: -result.total_cost)
    if shown[0].policy == "never" and shown[0].total_cost > 2 * shown[1].total_cost:
        del shown[0]
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": [names[result.policy] for result in shown],
            "x": [getattr(result, field) for result in shown],
            "marker": {"color": colour},
        }
        for name, field, colour in (
            ("Cleaning", "cleaning_cost", figures.BLUE),
            ("Lost to dust", "soiling_cost", figures.DUST),
        )
    ]
    return figures.figure(
        bars,
        barmode="stack",
        hovermode="y unified",
        legend={"traceorder": "normal"},
        xaxis=figures.axis(f"Cost ({done.currency})", showgrid=True, hoverformat=",.0f"),
        yaxis={"showgrid": False, "ticksuffix": " "},
    )


def _savings(done: Backtest, policies: dict[str, PolicyResult]) -> figures.Figure:
    fixed = np.array(policies["best_fixed"].daily_cost)
    days = [done.first_day + timedelta(day) for day in range(len(fixed))]
    lines = [
        figures.line(days, np.cumsum(fixed - policies[name].daily_cost), NAMES[name], colour, dash)
        for name, colour, dash in LINES
    ]
    saved = figures.axis(f"Saved so far ({done.currency})", hoverformat=",.0f", zeroline=True)
    return figures.figure(lines, yaxis=saved)
