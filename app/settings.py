"""Settings, from ALISHAN_* variables."""

import os
from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from models.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="ALISHAN_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    home: Path = Path("~/.alishan")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    quick_workers: int = Field(1, ge=1, le=64)
    long_workers: int = Field(min(os.cpu_count() or 1, 4), ge=1, le=64)
    lease_seconds: float = Field(30, ge=1, le=3600)
    max_attempts: int = Field(3, ge=1, le=100)
    max_upload_bytes: int = Field(25_000_000, ge=1)
    max_queued_runs: int = Field(250, ge=1)
    max_run_seconds: float = Field(6 * 3600, gt=0)
    allowed_origins: str = Field("", pattern=r"^(\s*https?://[^\s,/*]+\s*(,|$))*$")
    fred_api_key: SecretStr | None = None
    ca_bundle: Path | None = None
    source_mirror: str | None = Field(None, pattern=r"^https?://")
    source_seconds: float = Field(60, gt=0, le=3600)

    @model_validator(mode="after")
    def _broker_needs_a_database(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError("ALISHAN_BROKER_URL needs ALISHAN_DATABASE_URL, for workers to share.")
        return self


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"ALISHAN_{str(fault['loc'][0]).upper()}" if fault["loc"] else None
        raise InputError("bad-setting", fault["msg"].removeprefix("Value error, "), name) from None
