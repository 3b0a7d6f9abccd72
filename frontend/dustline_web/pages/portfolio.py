"""The parks, ranked by the money that dust is costing them."""

from dataclasses import dataclass
from math import isnan

from fastapi import APIRouter, Request, Response

from dustline.services import overview, parks
from dustline.services.alerts import inbox
from dustline.services.freshness import ages
from dustline.services.plans import lookup
from dustline.store import estimates
from dustline.store.estimates import Estimate
from dustline.store.parks import Park
from dustline_web.dependencies import CurrentUser, Database
from dustline_web.rendering import render

router = APIRouter()


@dataclass(frozen=True)
class Standing:
    park: Park
    estimate: Estimate | None = None
    totals: overview.DayTotals | None = None
    days_stale: int = 0
    measured: bool = False

    @property
    def lost_money(self) -> float:
        if self.totals is None or not self.totals.has_data or isnan(self.totals.lost_money):
            return 0
        return self.totals.lost_money


def _standing(db: Database, park: Park, estimate: Estimate | None) -> Standing:
    if estimate is None:
        return Standing(park)
    totals, measured = overview.latest_totals(db, estimate), overview.is_measured(db, estimate)
    return Standing(park, estimate, totals, overview.days_stale(park, estimate), measured)


@router.get("/")
def portfolio(request: Request, db: Database, user: CurrentUser) -> Response:
    # Dustline knows no exchange rates, so parks are ranked within their currency.
    by_currency: dict[str, list[Standing]] = {}
    visible = parks.visible(db, by=user)
    current = estimates.current_of(db, visible)
    standings = [_standing(db, park, current.get(park.id)) for park in visible]
    for standing in sorted(standings, key=lambda each: -each.lost_money):
        by_currency.setdefault(standing.park.currency, []).append(standing)
    return render(
        request,
        "portfolio.html",
        by_currency=by_currency,
        plans=lookup.summaries(db, visible),
        freshness=ages.of_parks(db, visible),
        unread=inbox.unread_counts(db, visible),
    )
