"""The server's settings, from MORTALITY_* environment variables. docs/deployment.md describes each."""

import ipaddress
import os
import re
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from mortality_core._util.errors import MortalityError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MORTALITY_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("mortality-lab", appauthor=False))
    database_url: str = Field(default="", repr=False)
    keep_days: float = Field(default=30, gt=0)
    quota_megabytes: float = Field(default=2000, gt=0)

    prefix: str = ""
    password: str = Field(default="", repr=False)
    user_header: str = ""
    trusted_proxies: str = "127.0.0.1,::1"

    cluster: str = ""
    processes: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 8), ge=1)
    jobs: int = Field(default=2, ge=1)
    queue_limit: int = Field(default=20, ge=1)
    quick_seconds: float = Field(default=3, ge=0)
    request_seconds: float = Field(default=3, ge=0)
    warm_up: bool = True
    max_seconds: float = Field(default=3600, gt=0)
    max_megabytes: float = Field(default=4000, gt=0)
    lost_seconds: float = Field(default=30, ge=2)

    @field_validator("prefix")
    @classmethod
    def _as_path(cls, value: str) -> str:
        if not re.fullmatch(r"[\w\-./]*", value):
            raise ValueError("it must be a path, such as /mortality")
        return f"/{value.strip('/')}".rstrip("/")

    @field_validator("trusted_proxies")
    @classmethod
    def _as_networks(cls, value: str) -> str:
        return ",".join(str(ipaddress.ip_network(part.strip(), strict=False)) for part in value.split(","))

    @property
    def database(self) -> Path | str:
        """The SQLite file, or the URL. A path is never put into a URL, where % and ? would change its meaning."""
        if not self.database_url:
            return self.data_dir.resolve() / "mortality.db"
        return re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", self.database_url)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"MORTALITY_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors())
        raise MortalityError(" ".join(faults)) from None
