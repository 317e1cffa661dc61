"""Simulated districts with a known truth: their outlines, their neighbours, their true ratios and their deaths."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

import mortality_core as mc
from mortality_core.data.boundaries import read_boundaries
from mortality_core.data.neighbours import neighbours_among

AGES = np.array([0, 1, *range(5, 95, 5)])
# About the rates of men in western Europe, and the ages of a population like theirs.
RATES = np.append(0.003, 1.2e-4 + 1.6e-5 * np.exp(0.102 * (AGES[1:] + 2.5)))
RATES[-1] = 0.25
SHARES = np.diff(AGES, append=95) * np.exp(-((AGES / 78) ** 6))
SHARES /= SHARES.sum()


@dataclass
class Districts:
    """Cells around random points, in a country of 8 by 6 degrees."""

    count: int
    seed: int = 0

    @cached_property
    def middles(self):
        return np.random.default_rng(self.seed).uniform([2, 44], [10, 50], (self.count, 2))

    @property
    def names(self):
        return [f"District {number:04}" for number in range(self.count)]

    def shapes(self, spacing=None):
        """Return the outlines. With a `spacing` of their points, the borders meander."""
        country = shapely.box(2, 44, 10, 50)
        cells = shapely.voronoi_polygons(shapely.MultiPoint(self.middles), extend_to=country, ordered=True)
        cells = shapely.intersection(shapely.get_parts(cells), country)
        if not spacing:
            return cells
        wave = 12 * spacing

        def meandering(points):
            return np.round(points + wave / 12 * np.sin(2 * np.pi * points[:, ::-1] / wave), 6)

        return shapely.transform(shapely.segmentize(cells, spacing), meandering)

    def geojson(self, spacing=None):
        features = [
            {
                "type": "Feature",
                "properties": {"name": name, "code": f"D{name[-4:]}"},
                "geometry": shape.__geo_interface__,
            }
            for name, shape in zip(self.names, self.shapes(spacing), strict=True)
        ]
        return json.dumps({"type": "FeatureCollection", "features": features}).encode()

    @cached_property
    def neighbours(self):
        return neighbours_among(read_boundaries("districts", self.geojson()), list(range(self.count)))

    def true_ratios(self, generator, alike, spread=0.15):
        """Return ratios whose variance comes from a smooth surface by the share `alike`, and else from each area."""
        waves = generator.normal(0, 0.6, (2, 30))
        surface = np.cos(self.middles @ waves + generator.uniform(0, 2 * np.pi, 30)).sum(1)
        surface = (surface - surface.mean()) / surface.std()
        return np.exp(spread * (np.sqrt(alike) * surface + np.sqrt(1 - alike) * generator.normal(size=self.count)))

    def data(self, generator, ratios, lives, years=(2023,)):
        """Return the men's deaths, for so many lives in each district."""
        exposure = np.round(np.broadcast_to(lives, self.count)[:, None, None] * np.tile(SHARES, (len(years), 1)), 1)
        deaths = generator.poisson(exposure * RATES * np.reshape(ratios, (-1, 1, 1)))
        people = [(name, "male") for name in self.names]
        return mc.from_arrays(
            years=years, ages=AGES, populations=people, deaths=deaths, exposure=exposure, open_ended=True
        )


def as_csv(data):
    table = data.to_frame()[["population", "sex", "year", "age", "deaths", "exposure"]]
    labels = dict(zip(data.ages.tolist(), data.age_labels, strict=True))
    return table.assign(age=table["age"].map(labels)).to_csv(index=False).encode()


def gamma_shrinkage(observed, expected):
    """Return the textbook's shrunk ratios: Marshall's, from the moments."""
    mean = observed.sum() / expected.sum()
    variance = max(np.average((observed / expected - mean) ** 2, weights=expected) - mean / expected.mean(), 0)
    return mean + variance / (variance + mean / expected) * (observed / expected - mean)
