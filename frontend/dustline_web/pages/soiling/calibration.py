"""How the dust model was fitted to a park, and what its satellite views are worth."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from dustline.estimation.fusion.calibration import DEFAULTS, LEAST_DAYS, TUNED
from dustline.estimation.fusion.satellite import LEAST_DATES, LEAST_SKILL
from dustline.physics import PARAMETERS
from dustline.services import plots
from dustline.services.estimates import details
from dustline.store import estimates
from dustline_web.dependencies import Database, ViewedPark
from dustline_web.pages.soiling import charts
from dustline_web.rendering import render

router = APIRouter(prefix="/parks/{slug}")

# A longer list would only be scrolled past; each plot's page has its own figure.
MOST_PLOTS = 100


@router.get("/calibration")
def calibration_page(
    request: Request, park: ViewedPark, db: Database, fit: Annotated[int, Query(ge=0)] = 0
) -> Response:
    estimate = estimates.current(db, park)
    if estimate is None:
        return render(request, "soiling/calibration.html", park=park, known=None)
    known = details.of(estimate)
    names = {plot.id: plot.name for plot in plots.of_park(db, park, with_retired=True)}
    fit = fit if fit < len(known.fits) else 0
    rates = zip(estimate.plot_ids, known.dust_rate, known.dust_rate_sigma, strict=True)
    return render(
        request,
        "soiling/calibration.html",
        park=park,
        known=known,
        names=names,
        fit=fit,
        chart=known.fits and charts.fit(estimate, known.fits[fit]),
        parameters={name: PARAMETERS[name] for name in ("dust_supply", *TUNED)},
        defaults=DEFAULTS,
        rates=sorted(rates, key=lambda rate: -rate[1])[:MOST_PLOTS],
        least={"days": LEAST_DAYS, "dates": LEAST_DATES, "skill": LEAST_SKILL},
    )
