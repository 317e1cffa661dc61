"""Rebuild world-trends.csv from the Human Mortality Database: python data/build_world.py FILE...

The files are the 1x1 deaths and exposures of the countries in `mortality_core.data.world.COUNTRIES`, or anything else
that `mortality_core.read` understands and that names them by those codes.
"""

import sys
from pathlib import Path

import numpy as np

import mortality_core as mc
from mortality_core.data.world import COLUMNS, COUNTRIES, FILE, SEXES, World
from mortality_core.fitting.references import country_trends, world_from

# The years from 2020 hold a pandemic, which is no trend. Later data use the last vintage.
VINTAGES = np.arange(1965, 2020)


def build(files: list[str]) -> World:
    countries = mc.read(*files).select(populations=COUNTRIES, sex=SEXES)
    return world_from(countries, VINTAGES, country_trends(countries, VINTAGES))


if __name__ == "__main__":
    rows = build(sys.argv[1:]).rows()
    np.savetxt(Path(__file__).with_name(FILE), rows, "%d,%d,%.2f,%.2f,%.5f,%.5f", header=",".join(COLUMNS), comments="")
