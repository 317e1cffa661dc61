"""The cells of some factor models, for R. `python -m tests.reference.r.factor_cells FOLDER` writes them."""

import sys
from pathlib import Path

import pandas as pd

import mortality_core as mc
from mortality_core.rating.analysis import by_sex_alone, prepared
from mortality_core.rating.fitting import Fitter
from mortality_core.settings.portfolio import Observed
from mortality_core.settings.rating import Rating

CASES = {"one-factor": ["health"], "every-kind": ["health", "region", "amount", "duration"]}


def inputs():
    return mc.simulate_records(30_000, factors=True), mc.Basis(mc.load("usa"))


def cells(factors):
    """Return the table that is fitted when all these factors are kept, with the rows of its priors."""
    records, reference = inputs()
    study = by_sex_alone(records._lives, reference._rates, Observed())
    summed, candidates, _ = prepared(records._lives, study, Rating(by=factors))
    rows = Fitter(summed).rows(candidates)
    return pd.DataFrame(rows.design).add_prefix("x").assign(deaths=rows.deaths, expected=rows.expected)


if __name__ == "__main__":
    for name, factors in CASES.items():
        cells(factors).to_csv(Path(sys.argv[1]) / f"factors-{name}.csv", index=False)
