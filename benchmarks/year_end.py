"""A year-end of two large books, and how far a simulated margin moves with its seed."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import duration, header, row, sized, timed

_BEFORE, _AFTER = "2024-12-31", "2025-12-31"


def _two_books(count: int, folder: Path) -> tuple[Path, Path]:
    """Write a simulated book, and the same a year on in another order, with deaths, exits, increases and entrants."""
    random = np.random.default_rng(0)
    entrants = count // 30
    everyone = mc.simulate_book(count + entrants).to_frame()
    after = everyone.assign(
        annual_amount=(1.02 * everyone["annual_amount"]).round(2),
        status=random.choice(["", "dead", "transferred"], len(everyone), p=[0.97, 0.025, 0.005]),
    )
    paths = folder / "opening.csv", folder / "closing.csv"
    everyone.iloc[:count].to_csv(paths[0], index=False)
    after.sample(frac=1, random_state=0).to_csv(paths[1], index=False)
    return paths


def _times(count: int) -> list[str]:
    usa = mc.load("usa").select(ages=(40, 99))
    old, new = (mc.forecast("auto", usa.select(years=(1980, last))) for last in (2018, 2019))
    with tempfile.TemporaryDirectory() as folder:
        paths = _two_books(count, Path(folder))
        reading, (before, after) = timed(lambda: [mc.read_book(path) for path in paths], 3)

    def steps() -> pd.DataFrame:
        return mc.value_change(mc.value_book(before, old, _BEFORE, 0.03), closing()).steps()

    closing = partial(mc.value_book, after, new, _AFTER, 0.025)
    changing, _ = timed(steps, 3)
    running_off, _ = timed(lambda: mc.capital(closing()).by_year(), 3)
    return [f"{count:,}", *map(duration, (reading, changing, running_off))]


def _margins(model: str, seeds: int) -> pd.DataFrame:
    """Return the margins of a simulated book with each seed, and their stated errors."""
    usa, book = mc.load("usa").select(ages=(40, 99), years=(1980, 2019)), mc.simulate_book(sized(2000, 50))
    values = (mc.value_book(book, mc.forecast(model, usa, seed=seed), _AFTER, 0.03) for seed in range(seeds))
    risks = pd.concat(value.risk() for value in values)
    return risks.dropna(subset="quantile_99_5_error")


def main() -> None:
    header("policies", "reading both", "both values and the steps", "value and capital by year")
    for count in sized((10_000, 100_000), (300,)):
        row(_times(count))
    print()
    header("model", "risk", "spread over seeds", "stated error")
    for model in sized(("auto", "lc-poisson", "m7", "auto-1"), ("auto",)):
        for source, risks in _margins(model, sized(20, 2)).groupby("source", sort=False):
            errors = np.array([risks["margin"].std(), risks["quantile_99_5_error"].mean()]) / risks["margin"].mean()
            row([model, str(source), *(f"{error:.1%}" for error in errors)])
