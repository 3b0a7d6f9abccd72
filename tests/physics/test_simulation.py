import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dustline.errors import InputError
from dustline.physics import (
    PARAMETERS,
    Air,
    Parameters,
    State,
    Surface,
    Wash,
    simulate,
    simulate_plots,
    tracker_orientation,
    wind_at_module,
)
from dustline.physics.balance import Exposure

HOURS = 30
DIRTY = State(loose=(1e-3,) * 4)
examples = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def hourly(high):
    return arrays(float, HOURS, elements=st.floats(0, high))


airs = st.builds(Air, hourly(2e4), hourly(5e4), hourly(80), hourly(105), hourly(60), hourly(360))
parameter_sets = st.builds(
    Parameters, **{name: st.floats(info.low, info.high) for name, info in PARAMETERS.items()}
)
tilts = st.floats(0, 90)
washes = st.builds(Wash, st.integers(0, HOURS - 1), st.floats(0, 1), st.booleans())


def dusty(hours, rain=0):
    return Air(75, np.full(hours, 150), rain, 70, 1)


def left_after(rain, **parameters):
    run = simulate(Air(0, 0, rain, 90, 0), 25, parameters=Parameters(**parameters), state=DIRTY)
    return run.dust_g_m2[-1] / 4


@examples
@given(airs, tilts, parameter_sets)
def test_dust_is_never_negative_and_the_ratio_stays_within_zero_and_one(air, tilt, parameters):
    run = simulate(air, tilt, parameters=parameters)
    assert np.all(run.dust_g_m2 >= 0)
    assert np.all((run.soiling_ratio > 0) & (run.soiling_ratio <= 1))


@examples
@given(airs, tilts, parameter_sets, washes)
def test_a_cleaning_never_hurts(air, tilt, parameters, wash):
    washed = simulate(air, tilt, parameters=parameters, washes=[wash])
    unwashed = simulate(air, tilt, parameters=parameters)
    assert np.all(washed.soiling_ratio >= unwashed.soiling_ratio - 1e-12)


@examples
@given(airs, tilts, parameter_sets, st.integers(1, HOURS - 1))
def test_a_run_restarted_from_saved_state_equals_a_whole_one(air, tilt, parameters, cut):
    saved = json.dumps(asdict(simulate(air[:cut], tilt, parameters=parameters).state))
    rest = simulate(air[cut:], tilt, parameters=parameters, state=State(**json.loads(saved)))
    whole = simulate(air, tilt, parameters=parameters)
    assert rest.dust_g_m2 == pytest.approx(whole.dust_g_m2[cut:])


@examples
@given(airs, tilts, st.lists(washes, max_size=4))
def test_stepping_in_blocks_equals_stepping_hour_by_hour(air, tilt, washes):
    balance, mass, expected = Exposure(air).balance(tilt), np.array(DIRTY.loose), []
    for hour in range(HOURS):
        left = np.prod([1 - wash.effectiveness for wash in washes if wash.hour == hour])
        mass = balance.kept[hour] * left * mass + 1.5 * balance.added[hour]
        expected.append(1000 * mass.sum())
    surfaces = [Surface(tilt, state=DIRTY), Surface(tilt, 180, washes, 1.5, DIRTY)]
    assert simulate_plots(air, surfaces)[1].dust_g_m2 == pytest.approx(expected)


def test_plots_run_together_equal_plots_run_alone():
    surfaces = [Surface(10), Surface(30, washes=[Wash(20, 0.5)]), Surface(10, dust_factor=2)]
    plain, washed, doubled = simulate_plots(dusty(48), surfaces)
    assert plain.dust_g_m2 == pytest.approx(simulate(dusty(48), 10).dust_g_m2)
    assert washed.dust_g_m2 == pytest.approx(
        simulate(dusty(48), 30, washes=[Wash(20, 0.5)]).dust_g_m2
    )
    assert doubled.dust_g_m2 == pytest.approx(2 * plain.dust_g_m2)


def test_loss_has_no_floor():
    assert simulate(Air(500, np.full(2000, 1000), 0, 70, 1), 20).soiling_ratio[-1] < 0.2


@pytest.mark.parametrize("rain", [[2.0], [0.1] * 20, [1.5, *[0] * 23, 1.5], [0.09] * 48])
def test_rain_up_to_the_threshold_within_24_hours_washes_nothing(rain):
    assert left_after(rain) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("rain", [[2.1], [0.1] * 21, [1.5, *[0] * 22, 1.5]])
def test_rain_just_past_the_threshold_washes_a_part(rain):
    assert 0.6 < left_after(rain) < 0.99


def test_each_of_two_wet_days_cleans():
    day = [4, *[0] * 29]
    assert left_after(day * 2) < 0.7 * left_after(day)


def test_only_a_wet_wash_removes_residue():
    sticky = Parameters(residue_share=0.25)
    dirty = simulate(dusty(240), 25, parameters=sticky)

    def share_left(rain, washes):
        after = simulate(Air(0, 0, rain, 70, 0), 25, 180, sticky, washes, dirty.state)
        return after.dust_g_m2[-1] / dirty.dust_g_m2[-1]

    assert share_left([40] * 3, []) == pytest.approx(0.25, abs=0.005)
    assert share_left(0, [Wash(0, wet=False)]) == pytest.approx(0.25, abs=0.005)
    assert share_left(0, [Wash(0, 0.9)]) == pytest.approx(0.1, abs=0.001)


def test_a_tracker_stowed_steeply_gathers_less_by_night():
    zenith, sun = np.array([120.0, 40, 40, 120]), np.array([0.0, 90, 270, 0])
    flat, steep = (tracker_orientation(zenith, sun, stow=stow) for stow in (0, -60))
    assert steep[0] == pytest.approx([60, 40, 40, 60])
    assert steep[1].tolist() == [90, 90, 270, 90]
    first_hour = [simulate(dusty(4), *angles).dust_g_m2[0] for angles in (flat, steep)]
    assert first_hour[1] / first_hour[0] == pytest.approx(0.5, abs=0.05)


def test_wind_at_ten_metres_is_slowed_to_module_height():
    assert wind_at_module(5.0, 10) == pytest.approx(3)
    assert wind_at_module(5.0, None) == 5


def test_parameters_are_set_by_name_or_symbol():
    changed = Parameters().changed({"k": 2, "P0": 4, "roughness": 0.003})
    assert changed == Parameters(dust_supply=2, runoff_threshold_mm=4, roughness=0.003)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Air(1, [1, np.nan], 0, 50, 1), "pm10 is missing in hour 1"),
        (lambda: Air(1, 1, -1, 50, 1), "precipitation is -1"),
        (lambda: Air([1, 1], [1, 1, 1], 0, 50, 1), "one an hour"),
        (lambda: simulate(dusty(2), 91), "Tilt must lie between 0 and 90"),
        (lambda: simulate(dusty(2), [10, np.nan]), "Tilt"),
        (lambda: Parameters(dust_supply=0), r"dust_supply \(k\) must lie between 0.05 and 20"),
        (lambda: Parameters().changed({"q": 1}), "no parameter 'q'"),
        (lambda: Wash(0, 1.5), "Effectiveness"),
        (lambda: State(loose=(1.0,)), "4 numbers"),
        (lambda: wind_at_module(1.0, 0), "height"),
    ],
)
def test_bad_input_is_refused_with_its_cause(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
