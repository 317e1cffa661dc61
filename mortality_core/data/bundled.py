"""Where the tables and boundaries that ship with the product are, and where downloads go."""

import os
from pathlib import Path

from platformdirs import user_cache_path

CHECKOUT = Path(__file__).resolve().parents[2]
_IN_WHEEL = Path(__file__).with_name("files")
IS_CHECKOUT = not _IN_WHEEL.is_dir()
BUNDLED = CHECKOUT / "data" if IS_CHECKOUT else _IN_WHEEL


def users_cache() -> Path:
    return user_cache_path("mortality-lab", appauthor=False)


def download_folder() -> Path:
    return Path(os.environ.get("MORTALITY_DATA_DIR") or users_cache())
