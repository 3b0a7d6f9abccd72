"""Carry a large park's estimate on from its checkpoint, when the past has not changed."""

import hashlib
from dataclasses import astuple
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dustline.estimation.fusion import Checkpoint
from dustline.estimation.fusion.evidence import SOURCES
from dustline.estimation.fusion.shared import Lasting
from dustline.services.estimates import details
from dustline.services.estimates.details import Inputs, Restart
from dustline.services.weather.loading import ParkModel
from dustline.store.estimates import Estimate

# A smaller park takes a second or two to estimate afresh, which is then always done.
LEAST_PLOT_DAYS = 50_000
RECALIBRATE_AFTER = timedelta(days=7)
_WEATHER = ["pm2_5", "pm10", "precipitation", "wind_speed", "relative_humidity"]


def restart(checkpoint: Checkpoint, loaded: ParkModel, evidence: pd.DataFrame) -> Restart | None:
    """What to keep of a checkpoint; None for a park that is too small to need it."""
    if len(loaded.plots) * len(loaded.model.dates) < LEAST_PLOT_DAYS:
        return None
    if checkpoint.day == loaded.model.dates[0].date():
        return None
    return Restart(
        day=checkpoint.day,
        state=checkpoint.state.tolist(),
        variance=checkpoint.variance.tolist(),
        physics_depth=checkpoint.physics_depth.tolist(),
        lasting_mean=checkpoint.lasting.mean.tolist(),
        lasting_sigma=checkpoint.lasting.sigma.tolist(),
        inputs=_inputs(checkpoint.day, loaded, evidence),
    )


def checkpoint(previous: Estimate, loaded: ParkModel, evidence: pd.DataFrame) -> Checkpoint | None:
    """The previous estimate's checkpoint, if a run on these inputs may start from it."""
    if not previous.details.get("restart"):
        return None
    known = details.of(previous)
    kept, as_of = known.restart, loaded.model.dates[-1].date()
    if not kept or not previous.as_of <= as_of < known.calibrated_on + RECALIBRATE_AFTER:
        return None
    if not _alike(kept.inputs, _inputs(kept.day, loaded, evidence)):
        return None
    return Checkpoint(
        kept.day,
        np.array(kept.state),
        np.array(kept.variance),
        np.array(kept.physics_depth),
        Lasting(np.array(kept.lasting_mean), np.array(kept.lasting_sigma)),
        known.calibration,
        known.satellite,
    )


def _inputs(day: date, loaded: ParkModel, evidence: pd.DataFrame) -> Inputs:
    model, before = loaded.model, pd.Timestamp(day)
    instrument = len(SOURCES) * evidence["plot_id"].to_numpy(float, na_value=-1)
    instrument += pd.Index(SOURCES).get_indexer(evidence["source"])
    instruments, index = np.unique(instrument, return_inverse=True)
    earlier = (pd.to_datetime(evidence["date"]) < before).to_numpy()
    values = np.nan_to_num(evidence["value"].to_numpy(float)[earlier])
    days = np.bincount(index[earlier], minlength=len(instruments))
    fixed = (
        str(model.dates[0]),
        loaded.plot_ids,
        model.arrays,
        sorted(astuple(cleaning) for cleaning in loaded.cleanings if cleaning.day < day),
        instruments.tolist(),
    )
    hours = model.weather.hours[_WEATHER][model.dates[model.weather.day] < before]
    return Inputs(
        digest=hashlib.sha256(repr(fixed).encode()).hexdigest(),
        weather=hours.mean().fillna(0).tolist(),
        evidence_days=days.tolist(),
        evidence_mean=(np.bincount(index[earlier], values, len(days)) / days.clip(1)).tolist(),
    )


def _alike(then: Inputs, now: Inputs) -> bool:
    # A new day nudges old values, through filled gaps and clean baselines, so equal is too strict.
    return (
        then.digest == now.digest
        and np.allclose(then.weather, now.weather, rtol=0.002, atol=0)
        and np.allclose(then.evidence_days, now.evidence_days, rtol=0.02, atol=0)
        and np.allclose(then.evidence_mean, now.evidence_mean, rtol=0, atol=0.003)
    )
