"""What each measured site teaches, and how Bauchi fares under priors taken from the others.

python -m benchmarks.field_priors

A prior's median is here the median of the sites' fitted values, with the published rates counting
as further sites for the dust supply. Only Bauchi has a daily truth that the priors decide.
"""

import pandas as pd

from benchmarks import field
from benchmarks import field_parks as sites
from dustline.estimation.fusion import priors
from dustline.services import installation, parks
from dustline.services.access import SYSTEM
from dustline.services.estimates import details, reading

# % a day, at the middle of a range. The paper's model gives 0.25 in air of which nothing is known.
PUBLISHED = {
    **{"Oman": 0.9, "Doha": 0.45, "Gandhinagar": 0.37, "Jaipur": 0.33, "Lahore": 0.26},
    **{"Santiago": 0.35, "Aguascalientes": 0.16, "Irbid": 0.14, "California": 0.05},
}
PAPERS_RATE = 0.25


def fitted(park: sites.FieldPark, last: str) -> dict[str, float]:
    park.run(last)
    with installation.open_database() as db:
        found = details.of(reading.required(db, parks.get(db, park.slug, by=SYSTEM))).calibration
    share = found.parameters.residue_share
    return {
        "dust_supply": found.parameters.dust_supply * found.factor,
        "levelling_days": found.levelling_days or 0,
        "washing_depth_mm": found.parameters.washing_depth_mm,
        "residue_odds": share / (1 - share),
    }


def by_site() -> pd.DataFrame:
    bauchi = sites.bauchi()
    bauchi.import_table(sites.table("bauchi/daily.csv")[["soiling_ratio"]], "--plot", "A")
    runs = {
        "Bauchi": (bauchi, "2022-09-19"),
        "San Diego": (sites.san_diego(), "2018-12-31"),
        "Santos": (sites.santos(), "2021-09-30"),
        "Eugene": (sites.real_plant("eugene"), "2014-01-20"),
        "Madrid": (sites.real_plant("S11"), "2015-07-31"),
        "Las Vegas": (sites.real_plant("las_vegas"), "2014-12-31"),
        "Taichung": (sites.taichung(), "2017-12-31"),
        "Hebei 01": (sites.hebei("01"), "2019-06-13"),
        "Hebei 02": (sites.hebei("02"), "2019-06-10"),
    }
    return pd.DataFrame({name: fitted(*run) for name, run in runs.items()}).T


def main() -> None:
    with sites.scratch_installation():
        found = by_site()
        published = pd.Series(PUBLISHED).to_frame("dust_supply") / PAPERS_RATE
        pooled = pd.concat([found, published])
        without = pd.DataFrame({site: pooled.drop(site).median() for site in found.index}).T
        print(f"Fitted:\n{found.round(2)}\nMedians without each site:\n{without.round(2)}")
        rows = {
            "Bauchi": (field.bauchi_weather_only, field.bauchi_blind),
            "Santos": (field.santos,),
            "San Diego": (field.san_diego,),
            "Taichung": (field.taichung,),
        }
        for site, own in rows.items():
            print(f"With the medians of all but {site}:")
            for name, median in without.loc[site].items():
                priors.LEARNT[name] = priors.LEARNT[name]._replace(median=median)
            for row in own:
                row(field.Options())


if __name__ == "__main__":
    main()
