"""`dustline classifier`: train and apply the dust classifier on files, with no database."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dustline.cli.app import group
from dustline.cli.terminal import print_frame, say

if TYPE_CHECKING:
    import pandas as pd

classifier_commands = group("classifier", "Train and apply the dust-level classifier on files.")

SamplesFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="Samples: time, voltage, current, poa_global (or uv_index) and temp_air.",
    ),
]
DateOrder = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="How to read 03/04/2025.")
]
Timezone = Annotated[str, typer.Option(help="The zone of times that state no offset.")]


@classifier_commands.command()
def train(
    file: SamplesFile,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where to save the model (JSON).")],
    recipe: Annotated[
        str, typer.Option(help="best, current, physical, combined or paper.")
    ] = "best",
    window: Annotated[int, typer.Option(help="Samples in a window.")] = 288,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    timezone: Timezone = "UTC",
    date_order: DateOrder = None,
) -> None:
    """Learn from samples labelled CLN, MAL or HAL, and print the result on days left out."""
    import pandas as pd

    from dustline import classifier

    training = classifier.train(
        _samples(file, timezone, date_order), recipe, window=window, seed=seed
    )
    out.write_text(training.model.to_json() + "\n")

    table = pd.DataFrame(
        training.validation.confusion,
        pd.Index(classifier.LEVELS, name="label"),
        [*classifier.LEVELS, classifier.UNKNOWN],
    )
    table["accuracy"] = pd.Series(training.validation.accuracy, dtype=float)
    print_frame(table.reset_index(), "%.4f")
    for name, validation in training.validations.items():
        if validation.mean_accuracy is not None:
            say(f"Recipe {name}: {validation.mean_accuracy:.1%} on days left out.")
    if training.validation.mean_accuracy is None:
        say("Not validated: that needs each level labelled on at least two days.")
    say(
        f"Saved {out}: recipe {training.model.recipe}, from {len(training.labels):,} windows "
        f"on {training.days} day(s).",
    )


@classifier_commands.command()
def predict(
    model: Annotated[Path, typer.Argument(help="A model that `train` saved.")],
    file: SamplesFile,
    timezone: Timezone = "UTC",
    date_order: DateOrder = None,
) -> None:
    """Print the dust level of each window of the samples, as CSV."""
    from dustline.classifier import DustModel

    levels = DustModel.from_json(model.read_bytes()).predict(_samples(file, timezone, date_order))
    levels["time"] = [time.isoformat(timespec="milliseconds") for time in levels["time"]]
    print_frame(levels, "%.3f")


def _samples(file: Path, timezone: str, date_order: DateOrder) -> "pd.DataFrame":
    from dustline.readers.logger_files import read_samples
    from dustline.readers.logger_messages import RANGES

    samples = read_samples(file.read_bytes(), timezone, date_order)
    # One error code, such as 32767, would shift its window's mean by more than dust does.
    for name in RANGES.keys() & set(samples):
        samples[name] = samples[name].where(samples[name].between(*RANGES[name]))
    needed = samples.filter(["time", "voltage", "current", "temp_air"]).isna().any(axis="columns")
    unlit = samples.filter(["poa_global", "uv_index"]).isna().all(axis="columns")
    skipped = samples.index[needed | unlit]
    if len(skipped) and len(samples.filter(["poa_global", "uv_index"]).columns):
        say(
            f"Skipped {len(skipped):,} row(s) with a missing or impossible value, "
            f"the first being row {skipped[0]}.",
        )
    return samples
