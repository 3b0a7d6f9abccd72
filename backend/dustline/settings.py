"""Settings of an installation, read from DUSTLINE_* environment variables."""

import json
import os
import re
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from dustline.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DUSTLINE_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: Path.home() / ".local" / "share" / "dustline")
    database_url: str | None = None
    redis_url: str | None = None
    public_url: str | None = None
    session_hours: float = Field(default=12, gt=0)
    max_upload_mb: int = Field(default=200, gt=0)
    requests_per_minute: int = Field(default=1200, gt=0)
    job_lease_s: float = Field(default=90, gt=0)
    tick_s: float = Field(default=10, gt=0)
    metrics_token: str | None = None
    log_json: bool = False
    demo_sign_in: bool = False
    secret_key: SecretStr | None = None
    secret_key_file: Path | None = None
    feed_folders: Annotated[tuple[Path, ...], NoDecode] = ()

    @field_validator("feed_folders", mode="before")
    @classmethod
    def _split_folders(cls, given: object) -> object:
        """Folders are separated as in PATH or by commas, or are a JSON list."""
        if not isinstance(given, str):
            return given
        names = json.loads(given) if given[:1] == "[" else re.split(f"[,{os.pathsep}]", given)
        folders = [Path(str(name).strip()).expanduser() for name in names if str(name).strip()]
        if not all(folder.is_absolute() for folder in folders):
            raise ValueError("each folder must be given from the root")
        return folders

    def data_file(self, name: str) -> Path:
        """A path in the data folder, which is created for its owner alone on first use."""
        folder = self.data_dir.expanduser().resolve()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {folder} as the data folder: {error.strerror}.") from None
        return folder / name


@cache
def settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0]).upper()
        raise InputError(f"DUSTLINE_{name} is not valid: {problem['msg']}.") from None
