"""Limits on field devices, read from DUSTLINE_LOGGERS_* environment variables."""

from functools import cache

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from dustline.errors import StoreError


class LoggerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DUSTLINE_LOGGERS_", env_ignore_empty=True)

    requests_per_minute: int = Field(default=6000, gt=1)
    raw_days: float = Field(default=14, ge=0, le=36_500)
    reading_days: int | None = Field(default=None, ge=2, le=36_500)


@cache
def logger_settings() -> LoggerSettings:
    try:
        return LoggerSettings()
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0]).upper()
        # The fault is the server's, so a logger is told to keep its readings and come back.
        raise StoreError(f"DUSTLINE_LOGGERS_{name} is not valid: {problem['msg']}.") from None
