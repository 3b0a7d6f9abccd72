from dataclasses import replace

import numpy as np
import pytest

from dustline.planning import optimise
from dustline.planning.assumptions import assume_likely_rain, cap_initial_soiling
from tests.support.planning import day, make_problem


def dirty_plot(*, rain_day=1, washes_off=0.95, in_ten=7):
    """A day's loss is worth ₹8,500, and a wash costs ₹25,000."""
    kept = np.ones((10, 1, 30))
    kept[:in_ten, :, rain_day] = 1 - washes_off
    return make_problem(depth=0.07, added=0.002, kept=kept, scenarios=10)


def test_a_dirty_plot_is_not_washed_on_the_eve_of_likely_rain():
    problem = dirty_plot()
    assert optimise(problem).tasks[0].task.start == day(0)
    outlook, rain = assume_likely_rain(problem.outlook)
    assert rain == (day(1), 0.7)
    assert optimise(replace(problem, outlook=outlook)).tasks[0].task.start > day(7)


@pytest.mark.parametrize("doubt", [{"in_ten": 5}, {"washes_off": 0.2}, {"rain_day": 5}])
def test_rain_that_is_unlikely_light_or_far_off_is_not_counted_on(doubt):
    outlook = dirty_plot(**doubt).outlook
    assert assume_likely_rain(outlook) == (outlook, None)


def test_doubt_alone_buys_no_wash():
    doubt = 0.012 * np.linspace(-2, 2, 11)[:, None]
    problem = make_problem((10, 10), depth=np.add(doubt, [0, 0.05]).clip(0), added=0, scenarios=11)
    assert {task.task.plot for task in optimise(problem).tasks} == {"P0", "P1"}
    outlook = cap_initial_soiling(problem.outlook)
    assert [task.task.plot for task in optimise(replace(problem, outlook=outlook)).tasks] == ["P1"]
    assert outlook.depth[:, 1] == pytest.approx(problem.outlook.depth[:, 1])
