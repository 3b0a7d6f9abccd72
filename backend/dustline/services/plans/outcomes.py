"""What a finished task achieved, by measurements alone: the model cannot confirm itself."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from dustline.store import estimates
from dustline.store.parks import Park
from dustline.store.plans import Task

# The sources that give a soiling ratio for the plot itself, best first.
SOURCES = ("production", "station", "logger")
WINDOW_DAYS = 5
LEAST_DAYS = 2
# A rise of the modelled ratio by this much in a day is rain or another cleaning.
DISTURBED = 0.003
# Late data may still change a measurement for this long.
REVISED_FOR = timedelta(days=45)


def measure(db: Session, park: Park) -> None:
    """Note on finished tasks the rise that the newest estimate's sources saw, and commit."""
    estimate = estimates.current(db, park)
    if estimate is None or not any(f"source_{name}" in estimate.fields for name in SOURCES):
        return
    unsettled = or_(Task.measured_rise.is_(None), Task.done_on > estimate.as_of - REVISED_FOR)
    covered = Task.done_on.between(estimate.first_day, estimate.as_of)
    tasks = db.scalars(select(Task).where(Task.park_id == park.id, covered, unsettled)).all()
    if not tasks:
        return
    rows = {plot_id: row for row, plot_id in enumerate({task.plot_id for task in tasks})}
    fields = estimates.read(db, estimate, plot_ids=list(rows))
    for task in tasks:
        row, done = rows[task.plot_id], ((task.done_on or estimate.as_of) - estimate.first_day).days
        began = done - (task.last_day - task.first_day).days
        for source in (name for name in SOURCES if f"source_{name}" in fields):
            found = rise(fields[f"source_{source}"][row], fields["physics_ratio"][row], began, done)
            if found is not None:
                task.measured_rise, task.measured_by = found, source
                break
    db.commit()


def rise(
    measured: NDArray[np.floating], modelled: NDArray[np.floating], began: int, done: int
) -> float | None:
    """The step in a daily soiling ratio across a cleaning on the days `began` through `done`.

    The working days are left out, as the plot was part clean. Up to five days count on each side,
    as far as no rain or other cleaning intervenes. Dust keeps falling meanwhile, so each day is
    first carried to the cleaning along the modelled ratio. None if either side has too few days.
    """
    if began < 1:
        return None
    lifted = np.diff(modelled, prepend=modelled[0]) > DISTURBED
    sides = []
    for edge, step in ((began - 1, -1), (done + 1, 1)):
        values = []
        for day in range(edge, edge + step * WINDOW_DAYS, step):
            if not 0 <= day < len(measured) or (step > 0 and lifted[day]):
                break
            if np.isfinite(measured[day]):
                values.append(measured[day] * modelled[min(edge, done)] / modelled[day])
            if lifted[day]:
                break
        if len(values) < LEAST_DAYS:
            return None
        sides.append(float(np.mean(values)))
    return sides[1] - sides[0]
