"""The backtest as a job."""

from datetime import date

from dustline.services.access import SYSTEM
from dustline.services.backtests import replaying, results
from dustline.services.jobs.kinds import JobContext


def backtest(work: JobContext) -> None:
    first, last = (work.arguments.get(end) for end in ("first", "last"))
    done = replaying.replay(
        work.db,
        work.park,
        date.fromisoformat(first) if first else None,
        date.fromisoformat(last) if last else None,
        by=SYSTEM,
        report=lambda share: work.report(share, "Replaying the park's history."),
    )
    work.report(1, results.verdict(done))
