"""Backtests inside the training years, for forecasters that weigh their members.

With n training years the horizon is h = n // 4, from 1 to 10. Up to three folds train on the first n - h years, and on
h // 2 (at least 1) fewer each time; each is tested on the h years that follow. Errors run over (scale, member).

See docs/methods.md#averages-and-auto.
"""

from collections.abc import Sequence

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.validation.folds import Settings, run_folds
from mortality_core.validation.groupings import Grouper
from mortality_core.validation.scoring import Scorer
from mortality_core.validation.splitters import Fold

_FOLDS = 3
_LONGEST_HORIZON = 10


def inner_errors(
    members: Sequence[Forecaster],
    data: MortalityData,
    fit: FitOptions,
    forecast: ForecastOptions,
    scales: Sequence[str],
) -> tuple[Floats, int]:
    """Return the MSE over (scale, member), with NaN where it cannot be had, and the number of folds.

    The folds do not depend on the horizon asked for, so a longer forecast continues a shorter one.
    """
    years = np.setdiff1d(data.years, fit.exclude_years)
    horizon = int(np.clip(len(years) // 4, 1, _LONGEST_HORIZON))
    ends = [len(years) - horizon - earlier * max(1, horizon // 2) for earlier in range(_FOLDS)]
    folds = [Fold(years[:end], years[end : end + horizon]) for end in ends if end > MIN_YEARS]
    scorer = Scorer(data, folds, run_folds(members, data, folds, Settings(fit, forecast.but(bootstrap=0))))
    errors = np.full((len(scales), len(members)), np.nan)
    for row, scale in zip(errors, scales, strict=True):
        _, mse = scorer.averaged(["mse"], scale, Grouper(data, "total"))
        if mse.size:
            row[:] = np.maximum(mse.ravel(), 1e-30)
    return errors, len(folds)
