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
