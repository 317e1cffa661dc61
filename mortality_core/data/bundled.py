"""Where the tables and boundaries that ship with the product are."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
_IN_WHEEL = Path(__file__).with_name("files")
IS_CHECKOUT = not _IN_WHEEL.is_dir()
BUNDLED = CHECKOUT / "data" if IS_CHECKOUT else _IN_WHEEL
