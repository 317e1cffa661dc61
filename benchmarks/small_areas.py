"""Small areas with a known truth: the ratios' errors, the intervals' coverage, and the time to draw 3,000 of them."""

import statistics
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas
import numpy as np

from benchmarks.common import duration, header, row, sized, timed
from mortality_core.small_areas.expectancy import from_counts
from mortality_core.small_areas.period import Period
from mortality_core.small_areas.ratios import Deaths
from mortality_core.small_areas.shrinkage import shrunk
from tests.support.dashboard import Dashboard, chromium
from tests.support.districts import RATES, Districts, as_csv, gamma_shrinkage
from tests.support.servers import BIN, Server

_LIKENESS = {"alike": 1.0, "half alike": 0.5, "unrelated": 0.0}


def _ratios() -> None:
    """Print the root mean square error of each estimate, for areas that expect about 20 deaths."""
    header("areas", "neighbours", "crude", "Marshall's", "shrunk", "smoothed", "coverage, shrunk", "smoothed")
    for count in sized((50, 400), (20,)):
        districts = Districts(count)
        for title, alike in _LIKENESS.items():
            errors, covered = [], []
            for seed in range(sized(40, 1)):
                generator = np.random.default_rng(seed)
                truth = districts.true_ratios(generator, alike)
                expected = generator.lognormal(np.log(20), 0.8, count)
                observed = generator.poisson(truth * expected).astype(float)
                ours = [shrunk(observed, expected, pairs) for pairs in (None, districts.neighbours)]
                estimates = [observed / expected, gamma_shrinkage(observed, expected), *(one.value for one in ours)]
                errors.append([np.mean((estimate - truth) ** 2) for estimate in estimates])
                covered.append([np.mean((one.lower <= truth) & (truth <= one.upper)) for one in ours])
            figures = [f"{error:.3f}" for error in np.sqrt(np.mean(errors, 0))]
            row([count, title, *figures, *(f"{share:.0%}" for share in np.mean(covered, 0))])


def _expectancies() -> None:
    """Print how e65 fares in areas that all have the same true rates."""
    header("person-years", "deaths from 65", "with a value", "bias, years", "coverage", "marked by chance")
    for lives in (2000, 5000, 20_000, 100_000):
        data = Districts(sized(20_000, 100)).data(np.random.default_rng(lives), 1.0, lives)
        period = Period(data)
        first = int(np.searchsorted(data.ages, 65))
        one = data.take([0])
        without_chance = replace(one, deaths=one.counts[1] * RATES)
        (truth,) = from_counts(without_chance, without_chance, first).value
        value, lower, upper = from_counts(period.whole, data, first)
        is_known = np.isfinite(value)
        deaths = Deaths.from_age(period, first)
        coverage = np.mean(((lower <= truth) & (truth <= upper))[is_known])
        figures = [f"{deaths.observed.mean():.0f}", f"{is_known.mean():.0%}", f"{np.nanmean(value) - truth:+.2f}"]
        row([f"{lives:,}", *figures, f"{coverage:.1%}", f"{np.mean(deaths.beyond_chance() != 0):.2%}"])


def _files(districts: Districts, folder: Path) -> dict[str, Path]:
    """Write the boundaries, as coarse as for a screen and as fine as for print. Return the files by their captions."""
    files: dict[str, Path] = {}
    for spacing in sized((0.02, 0.002), (0.1,)):
        areas = geopandas.GeoDataFrame({"name": districts.names}, geometry=districts.shapes(spacing), crs=4326)
        points = f"{areas.count_coordinates().sum():,} points"
        for form, ending in {"zipped shapefile": "shp.zip", "GeoJSON": "geojson"}.items():
            path = folder / f"{len(files)}.{ending}"
            (areas.to_crs(3035) if ending == "shp.zip" else areas).to_file(path)
            files[f"{form}, {points}, {path.stat().st_size / 2**20:.0f} MB"] = path
    return files


def _drawing() -> None:
    """Print the time from choosing a file of boundaries until Chromium has drawn the page."""
    districts = Districts(sized(3000, 120))
    generator = np.random.default_rng(0)
    lives = generator.lognormal(np.log(15_000), 0.8, districts.count)
    data = districts.data(generator, districts.true_ratios(generator, 0.7), lives, years=(2021, 2022, 2023))
    header(f"boundaries of {districts.count:,} areas", "to the map, median", "slowest", "and then smoothed")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        files = _files(districts, Path(folder))
        with Server(folder, command=[BIN / "mortality", "serve"], warm_up=True) as server:
            time.sleep(sized(15, 0))
            for caption, path in files.items():
                times = []
                for _ in range(sized(3, 1)):
                    lab = Dashboard(browser, server.url).open("data").upload(("districts.csv", as_csv(data))).go("Map")
                    times.append(timed(partial(lab.upload, path, button="Upload boundaries…"))[0])
                    assert lab.traces("map")
                smoothing, _ = timed(partial(lab.choose("Colour by", "Ratio of deaths").choose, "Estimate", "Smoothed"))
                row([caption, *map(duration, (statistics.median(times), max(times), smoothing))])


def main() -> None:
    for table in (_ratios, _expectancies, _drawing):
        table()
        print()
