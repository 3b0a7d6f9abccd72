import gzip

import pytest

from dustline.errors import InputError
from tests.readers.test_series import MIDNIGHT, read, values
from tests.support.needs import shared_file

HUAWEI = b"""#SmartLogger ESN:102
#INV1 ESN:2101
#Time;Upv1;Temp;Pac;Eac;E-Day;Cycle Time
25-03-14 12:05:00;800;45;60;5;305;5;
25-03-14 12:00:00;800;45;48;4;300;5;
#INV2 ESN:2102
#Time;Upv1;Upv2;Temp;Pac;E-Total;Cycle Time
25-03-14 12:05:00;800;790;45;24;9002;5;
25-03-14 12:00:00;800;790;45;12;9000;5;
25-03-14 11:55:00;800;79"""


def mii(*devices):
    listed = "".join(
        f'<device type="{kind}" id="d{n}"><uid>U{n}</uid><name>{name}</name></device>'
        for n, (kind, name, _) in enumerate(devices)
    )
    measured = "".join(
        f'<device id="d{n}">'
        + "".join(f'<mv t="{code}" v="{value}"/>' for code, value in codes.items())
        + "</device>"
        for n, (_, _, codes) in enumerate(devices)
    )
    return gzip.compress(
        f'<mii xmlns="urn:x"><datalogger><configuration><devices>{listed}</devices></configuration>'
        f'<datapoints><datapoint interval="300" timestamp="2025-03-14T00:00:00Z">{measured}'
        "</datapoint></datapoints></datalogger></mii>".encode()
    )


def test_a_smartloggers_inverters_may_differ_in_their_columns():
    table = read(HUAWEI, assign={"INV1": "A", "2102": "B"}, known_plots=["A", "B"])
    assert values(table, "ac_power", "A") == [48, 60]
    assert (values(table, "energy", "A"), values(table, "energy", "B")) == ([4, 5], [2])
    assert table.series["B", "energy"].start[0] == table.series["A", "energy"].start[1]
    assert {quantity for _, quantity in table.series} == {"ac_power", "energy"}
    assert table.left_out[0].rows == (10,)


def test_a_single_row_lasts_as_long_as_its_logger_says():
    table = read(b"\n".join(HUAWEI.splitlines()[:4]), plot="A")
    energy = table.series["A", "energy"]
    assert (energy.end[0], energy.end[0] - energy.start[0]) == (MIDNIGHT + 43_500, 300)
    assert table.parts[0].source == "INV1 (2101)"


def test_only_inverters_count_as_production_and_a_mast_needs_no_plot():
    data = mii(
        ("inverter", "West", {"P_AC": 2000, "E_INT": 0.2, "E_DAY": 7, "T": 55}),
        ("inverter", "East", {"P_AC": 1000, "E_INT": 0.1}),
        ("genset", "Diesel", {"P_AC": 50_000}),
        ("meter", "Grid", {"M_AC_P": 2900}),
        ("meteo", "Mast", {"SRAD1": 500, "SRAD2": 510, "E_PRECIPITATION": 10, "E_RF_DIF1": 0.4}),
    )
    table = read(data, assign={"West,East": "A"}, known_plots=["A", "B"], timezone="Asia/Tokyo")
    assert {name: found.values[0] for name, found in table.series.items()} == pytest.approx(
        {
            ("A", "ac_power"): 3,
            ("A", "energy"): 0.3,
            (None, "poa_global"): 505,
            (None, "precipitation"): 0.4,
        }
    )
    power = table.series["A", "ac_power"]
    assert (power.start[0], power.end[0]) == (MIDNIGHT, MIDNIGHT + 300)


def test_a_soiling_stations_loss_becomes_a_ratio():
    assert values(read(mii(("meteo", "DustIQ", {"SLI1": 2, "SLI2": 4}))), "soiling_ratio") == [0.97]


def test_a_setpoint_in_percent_needs_the_rating():
    relative = mii(("power-plant-controller", "PPC", {"PPC_P_SET_REL": 60}))
    assert values(read(relative, ac_kw={None: 5000}), "export_limit") == [3000]
    with pytest.raises(InputError, match="ac_kw"):
        read(relative)
    both = mii(("power-plant-controller", "PPC", {"PPC_P_SET_REL": 60, "PPC_P_SET_ABS": 2e6}))
    assert values(read(both, ac_kw={None: 5000}), "export_limit") == [2000]


@pytest.mark.parametrize(
    ("name", "kwh"),
    [
        ("min20250515.csv", 1145.9),
        ("meteocontrol_sample.csv", (3.3 + 3.1 + 3.5 + 3.2) / 1e6),
        ("meteocontrol_sample.xml", 0.0767 + 0.0761 + 0.0867 + 0.0261),
    ],
)
def test_the_vendors_samples_give_their_energy(name, kwh):
    table = read(shared_file(f"feeds/{name}").read_bytes(), plot="A")
    assert table.series["A", "energy"].values.sum() == pytest.approx(kwh, rel=1e-4)
