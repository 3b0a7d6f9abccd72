import pytest

from dustline import formats


@pytest.mark.parametrize(
    ("amount", "shown"),
    [
        (38_699_377, "₹38,700,000"),
        (-240_044, "−₹240,000"),
        (999_700, "₹1,000,000"),
        (309.4, "₹309"),
        (2.604, "₹2.60"),
        (0, "₹0"),
        (float("nan"), "not known"),
        (None, "not known"),
    ],
)
def test_modelled_money_keeps_three_figures(amount, shown):
    assert formats.rough_money(amount, "INR") == shown


def test_much_water_is_counted_in_millions():
    assert formats.litres(60_900) == "60,900 litres"
    assert formats.litres(14_885_500) == "14.9 million litres"


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (0.012, 0.034, "1.2% to 3.4%"),
        (0, 0, "under 0.1%"),
        (-1e-9, 0.0004, "under 0.1%"),
        (0.0001, 0.023, "up to 2.3%"),
        (0.1001, 0.1002, "about 10.0%"),
        (0.01, float("nan"), "not known"),
    ],
)
def test_a_range_of_losses_never_claims_that_there_is_none(low, high, shown):
    assert formats.loss_range(low, high) == shown


def test_a_tiny_loss_is_a_bound_and_a_measured_gain_keeps_its_sign():
    assert [formats.loss(share) for share in (0, 0.0006, 1, -0.004, None)] == [
        "under 0.1%",
        "0.1%",
        "100.0%",
        "−0.4%",
        "not known",
    ]
    assert formats.loss(0.00003, 2) == "under 0.01%"
