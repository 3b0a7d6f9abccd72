"""Each plot's change from its own clean baseline, relative to the park on the same day.

An index's level says more about modules, row spacing and the ground between the rows than about
dust, so a plot is compared with itself when it was clean. Sun and haze move the whole park
together, so the park's change on that day is taken off. Dust that settles evenly everywhere
cancels too: what is left shows which plots are dirtier than the rest. No sign is assumed.
"""

import numpy as np
import pandas as pd

FEATURES = ("brightness", "ndsi", "dbsi")
#: Cloud edges escape the mask, so a plot that is mostly hidden is not trusted.
MIN_VALID_FRACTION = 0.6
MIN_PLOTS = 3
#: No two views agree better than this, in any of the features, however many pixels they have.
NOISE_FLOOR = 0.002
#: Used until the park has been seen often enough to show its own scatter.
ASSUMED_NOISE = 0.02
_MAD_TO_SIGMA = 1.4826


def change_from_clean(views: pd.DataFrame, feature: str) -> pd.DataFrame:
    """Each plot's change from its clean baseline, less the park's change on the same day.

    Parameters
    ----------
    views : DataFrame
        A row per plot and date, all of one sensor and one processing level. Its columns are
        `plot_id`, `date`, `sensor`, `level`, `valid_fraction`, the `feature`, and `clean` (seen
        soon after a cleaning or rain).
    feature : str
        One of `FEATURES`.

    Returns
    -------
    DataFrame
        The columns `plot_id`, `date`, `change`, its standard error `sigma`, and `baseline_views`.
        The change in brightness is a log ratio (0.05 is about 5% brighter), and that of an index is
        a difference. Plots never seen clean, and days with under three plots, are left out.
    """
    if len(views[["sensor", "level"]].drop_duplicates()) > 1:
        raise ValueError("A baseline takes views of one sensor and one level.")
    usable = views[views["valid_fraction"] >= MIN_VALID_FRACTION]
    values = usable.pivot(index="date", columns="plot_id", values=feature).astype(float)
    if feature == "brightness":
        values = np.log(values.where(values > 0))
    values = values[values.count(axis=1) >= MIN_PLOTS]
    clean = usable.pivot(index="date", columns="plot_id", values="clean").reindex_like(values)
    relative = _remove_day_effects(values)
    baseline = relative.where(_baseline_views(clean.eq(True) & values.notna(), values.notna()))

    change = relative - baseline.mean()
    change = change[change.count(axis=1) >= MIN_PLOTS]
    change = change.sub(change.median(axis=1), axis=0)
    table = change.unstack().dropna().rename("change").reset_index()
    table["baseline_views"] = table["plot_id"].map(baseline.count()).astype(int)
    table["sigma"] = _noise(relative, baseline) * np.sqrt(1 + 1 / table["baseline_views"])
    return table[["plot_id", "date", "change", "sigma", "baseline_views"]]


def _remove_day_effects(values: pd.DataFrame) -> pd.DataFrame:
    """Median polish, so that the park's level does not jump when cloud hides its darker plots."""
    relative = values.sub(values.median(axis=1), axis=0)
    for _ in range(5):
        relative = values.sub((values - relative.median()).median(axis=1), axis=0)
    return relative


def _baseline_views(clean: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """The views that make each plot's baseline.

    A plot washed alone is measured against dusty neighbours, which shifts its baseline. Days when
    most of the park was clean have no such shift, and are used alone once there are two.
    """
    together = clean.mul(clean.sum(axis=1) > seen.sum(axis=1) / 2, axis=0)
    return together | clean.mul(together.sum() < 2, axis=1)


def _noise(relative: pd.DataFrame, baseline: pd.DataFrame) -> float:
    """One view's standard error: from repeated clean views, or else from successive views."""
    for views in (baseline, relative):
        steps = (views - views.ffill().shift()).to_numpy(float)
        steps = steps[np.isfinite(steps)]
        if len(steps) >= 10:
            return max(_MAD_TO_SIGMA * float(np.median(np.abs(steps))) / 2**0.5, NOISE_FLOOR)
    return ASSUMED_NOISE
