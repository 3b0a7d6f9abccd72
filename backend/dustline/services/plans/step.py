"""This area's step of a run."""

from dustline.services.runs.run import Run


def take_step(run: Run) -> None:
    """Not built yet."""
