"""Other people's files, which are read in place and never committed."""

from functools import cache
from pathlib import Path

import pytest

import mortality_core as mc

ROOT = Path(__file__).parents[2]


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}")
    return path


def hmd_files(*codes):
    return [shared(f"data/hmd/{code}.{kind}_1x1.txt") for code in codes for kind in ("Deaths", "Exposures")]


@cache
def hmd(*codes):
    return mc.read(*hmd_files(*codes))
