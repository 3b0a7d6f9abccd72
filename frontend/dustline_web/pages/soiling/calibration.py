"""How the dust model was fitted to a park, and what its satellite views are worth."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from dustline import formats
from dustline.estimation.fusion.calibration import BLOCK_DAYS, LEAST_DAYS, Calibration
from dustline.estimation.fusion.priors import LEARNT
from dustline.estimation.fusion.satellite import LEAST_DATES, LEAST_SKILL
from dustline.estimation.spread import P90
from dustline.services import overview, plots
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
    present = {plot.id for plot in plots.of_park(db, park)}
    fit = fit if fit < len(known.fits) else 0
    factor, reach = np.array(known.dust_rate), np.exp(P90 * np.array(known.dust_rate_sigma))
    factor /= max(float(np.median(factor)), 1e-9)
    newest = estimates.read(db, estimate, first=estimate.as_of, fields=[overview.RATE])
    daily = newest[overview.RATE][:, 0] / 100
    rows = zip(estimate.plot_ids, daily, factor, factor / reach, factor * reach, strict=True)
    rates = sorted((row for row in rows if row[0] in present), key=lambda row: -row[2])
    return render(
        request,
        "soiling/calibration.html",
        park=park,
        known=known,
        names=names,
        fit=fit,
        chart=known.fits and charts.fit(estimate, known.fits[fit]),
        parameters=list(_parameters(known.calibration)),
        block_days=BLOCK_DAYS,
        rates=rates,
        most=MOST_PLOTS,
        totals=overview.latest_totals(db, estimate),
        least={"days": LEAST_DAYS, "dates": LEAST_DATES, "skill": LEAST_SKILL},
    )


def _parameters(calibration: Calibration) -> Iterator[tuple[str, str, str]]:
    """Each one's label, its prior's median and its fitted value."""
    prior, found = {name: one.median for name, one in LEARNT.items()}, calibration.parameters
    supplies = prior["dust_supply"], found.dust_supply * calibration.factor
    yield "Dust that settles, against the uncorrected model", *_both(formats.times, *supplies)
    if calibration.levelling_days:
        days = prior["levelling_days"], calibration.levelling_days
        yield (
            "Dry time in which the loss levels off",
            *_both(partial(formats.number, unit="days"), *days),
        )
    depths = prior["washing_depth_mm"], found.washing_depth_mm
    yield (
        "Rain that removes 63%",
        *_both(partial(formats.number, digits=1, unit="mm"), *depths),
    )
    shares = prior["residue_odds"] / (1 + prior["residue_odds"]), found.residue_share
    yield "Dust that only a wet wash removes", *_both(formats.loss, *shares)
    for name, factor in calibration.methods.items():
        yield (
            f"Effect of {name}, against the stated one",
            *_both(partial(formats.percent, digits=0), 1, factor),
        )


def _both(write: Callable[[float], str], prior: float, fitted: float) -> tuple[str, str]:
    return write(prior), write(fitted)
