"""Why a plot's estimate says what it says, in an operator's words."""

from collections.abc import Iterator

import numpy as np

from dustline import formats
from dustline.services.estimates import caveats
from dustline.services.estimates.history import PlotHistory

RECENT_DAYS = 14
WEIGHED_DAYS = 30
# Rain is named as what last cleaned a plot if it halved the loss, or left less than this.
CLEAN_LOSS = 0.003


def reasons(history: PlotHistory) -> list[str]:
    """Sentences, the most telling first."""
    parts = (_build_up, _basis, _rate, _doubts, _satellite)
    return [sentence for part in parts for sentence in part(history)]


def _build_up(history: PlotHistory) -> Iterator[str]:
    loss, first = 1 - history.fields["soiling_ratio"], history.estimate.first_day
    # Rain in the evening shows in the next day's light.
    before, after = np.append(0, loss[:-1]), np.minimum(loss, np.append(loss[1:], 1))
    rain_mm = np.array(history.details.rain_mm)
    rinsed = np.flatnonzero((rain_mm >= 1) & (after < np.maximum(before / 2, CLEAN_LOSS)))
    events = {0: "the start of the record"}
    events |= {int(day): f"{formats.number(rain_mm[day], 0, 'mm')} of rain" for day in rinsed}
    events |= {int(day): "a sudden recovery" for day in history.recoveries}
    events |= {(one.date - first).days: "the cleaning" for one in history.cleanings}
    since = max(events)
    days, event = len(loss) - 1 - since, f"{events[since]} on {formats.day(history.day(since))}"
    if not days:
        yield f"The figure follows {event}."
        return
    sentence = f"Dust has had {formats.count(days, 'day')} to gather since {event}"
    rain_since = rain_mm[since + 1 :].sum()
    if rain_since >= 1:
        sentence += f", with {formats.number(rain_since, 0, 'mm')} of rain in that time"
    yield f"{sentence}."


def _basis(history: PlotHistory) -> Iterator[str]:
    ground = [source for source in history.sources if source.name != "satellite"]
    fresh = [source for source in ground if source.age_days <= RECENT_DAYS]
    others = history.details.measured_plots - bool(ground)
    places = f"{formats.count(others, 'measured place')} elsewhere in the park"
    if fresh:
        names = " and ".join(source.label.lower() for source in fresh)
        yield f"It is measured here ({names}), and the dust model bridges the noise and the gaps."
    elif ground:
        age = formats.count(min(source.age_days for source in ground), "day")
        yield f"It was last measured {age} earlier. Since then the dust model carries it" + (
            f", corrected by {places}." if others else " alone."
        )
    elif others:
        yield f"Nothing on this plot measures soiling. The dust model is corrected by {places}."
    else:
        yield (
            "Nothing in the park measures soiling, so this is the dust model alone. Soiling "
            "differs tenfold and more between sites, hence the wide range."
        )
    if caveats.unsettled({name: row[None] for name, row in history.fields.items()})[0]:
        yield f"The {caveats.UNSETTLED} Wash this plot and log it: its gain would settle that."


def _rate(history: PlotHistory) -> Iterator[str]:
    known = history.details
    if not known.measured_plots:
        return
    rate, usual = known.dust_rate[history.position], float(np.median(known.dust_rate))
    model_loss = formats.loss(1 - history.newest["physics_ratio"])
    yield (
        f"Uncorrected, the dust model would say {model_loss}. By the measurements, "
        f"{formats.times(rate)} as much dust settles here as it expects."
    )
    if usual > 0.05 and abs(rate / usual - 1) >= 0.1:
        pace = f"{formats.percent(abs(rate / usual - 1), 0)} {'more' if rate > usual else 'less'}"
        how = "" if history.sources else ", going by its neighbours"
        yield f"This plot gathers about {pace} dust than the park's typical one{how}."


def _doubts(history: PlotHistory) -> Iterator[str]:
    for source in history.sources:
        if count := int(source.set_aside[-WEIGHED_DAYS:].sum()):
            yield (
                f"{source.label}: {formats.count(count, 'value')} in the last {WEIGHED_DAYS} days "
                "disagreed with everything else and got little weight."
            )
        gaps = (source.ratios - history.fields["soiling_ratio"])[-WEIGHED_DAYS:]
        gaps = gaps[np.isfinite(gaps)]
        if source.name != "classifier" and len(gaps) >= 5 and abs(gap := np.median(gaps)) > 0.01:
            yield (
                f"{source.label}: lately {formats.number(100 * abs(gap), 1, 'points')} "
                f"{'cleaner' if gap > 0 else 'dirtier'} than the estimate. A steady gap is put "
                "down to what the source takes for clean."
            )
    recoveries = np.flatnonzero(history.fields["unlogged"] > 0)
    if len(recoveries):
        yield (
            f"On {formats.count(len(recoveries), 'day')}, last on "
            f"{formats.day(history.day(recoveries[-1]))}, dust went with no cleaning logged and no "
            "rain recorded to explain it. If that was a wash, please log it."
        )
    if not any(history.details.rain_recorded[-RECENT_DAYS:]):
        yield "Rain has not been recorded lately, so the dust model knows of none."


def _satellite(history: PlotHistory) -> Iterator[str]:
    scores = history.details.satellite
    if any(source.name == "satellite" for source in history.sources):
        yield "Satellite views count here, as they have predicted this park's ground measurements."
    elif scores and not any(score.admitted for score in scores):
        yield "Satellite views have no weight: they have yet to predict this park's ground data."
