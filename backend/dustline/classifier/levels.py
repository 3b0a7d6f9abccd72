"""The three dust levels, what to do about each, and how windows decide a day."""

from collections.abc import Sequence

LEVELS = ("CLN", "MAL", "HAL")
UNKNOWN = "unknown"

NAMES = {"CLN": "Clean", "MAL": "Moderate dust", "HAL": "Heavy dust", UNKNOWN: "Unknown"}
ADVICE = {"CLN": "nothing to do", "MAL": "clean soon", "HAL": "clean now", UNKNOWN: "no advice"}


def vote(counts: Sequence[int]) -> str:
    """The level with the most windows, from a count for each of `LEVELS`. A tie is unknown."""
    most = max(counts)
    winners = [level for level, count in zip(LEVELS, counts, strict=True) if count == most]
    return winners[0] if len(winners) == 1 else UNKNOWN
