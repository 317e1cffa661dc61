"""Rebuild world-trends.csv from the Human Mortality Database: python data/build_world.py OLDER_RELEASE NEWER_RELEASE

Each is a file with the deaths and exposures, by single age and year, of the countries in
`mortality_core.data.world.COUNTRIES`, named by those codes. The vintages up to 2019 come from the 2022 release, and
must stay as they are. The later ones come from the newest.
"""

import sys
from pathlib import Path

import numpy as np

import mortality_core as mc
from mortality_core.data.world import COLUMNS, COUNTRIES, FILE, LATER_COUNTRIES, SEXES, World
from mortality_core.trend.method import EXCESS
from mortality_core.trend.vintages import continued, country_trends, world_from

VINTAGES = np.arange(1965, 2020)
LATER_VINTAGES = np.arange(2019, 2024)


def build(older: str, newer: str) -> World:
    countries = mc.read(older).select(populations=COUNTRIES, sex=SEXES)
    world = world_from(countries, VINTAGES, country_trends(countries, VINTAGES))
    countries = mc.read(newer).select(populations=LATER_COUNTRIES, sex=SEXES)
    return continued(world, countries, LATER_VINTAGES, country_trends(countries, LATER_VINTAGES, EXCESS))


if __name__ == "__main__":
    rows = build(*sys.argv[1:]).rows()
    np.savetxt(Path(__file__).with_name(FILE), rows, "%d,%d,%.2f,%.2f,%.5f,%.5f", header=",".join(COLUMNS), comments="")
