"""Logs on standard error: plain lines, or with DUSTLINE_LOG_JSON one object a line."""

import json
import logging
import re
from datetime import UTC, datetime

from dustline.settings import settings

# These libraries log every request's address, which may hold a key, or every task received.
_CHATTY = ("httpx", "httpcore", "alembic", "celery", "kombu", "rasterio", "uvicorn.error")
# paramiko logs a traceback for each failed connection, which the feed already reports.
_SILENCED = "paramiko"
_SECRETS = re.compile(
    r"(?i)(\bbearer\s+|\b(?:apikey|token|password|secret)=|://[^/:@\s]*:(?=[^/@\s]*@))[^\s&@'\"]+"
)


def redacted(text: str) -> str:
    return _SECRETS.sub(r"\1***", text)


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redacted(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = redacted(self.formatException(record.exc_info))
        return json.dumps(entry, default=str)


def configure() -> None:
    structured = settings().log_json
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if structured else _Plain("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    for name in _CHATTY:
        logging.getLogger(name).setLevel(logging.WARNING)
    logging.getLogger(_SILENCED).setLevel(logging.CRITICAL)
    # A line per request serves a log collector, and would bury a person's terminal.
    logging.getLogger("dustline.requests").setLevel(logging.INFO if structured else logging.WARNING)
