"""Information criteria of several models, ranked only where they can be compared."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.parallel import run_tasks
from mortality_core.checks.settings import remarks_on
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.forecasting.single import Single
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.study.fit_run import run_fit
from mortality_core.validation.rankings import ranks

_UNSETTLED = "Did not converge."
_CRITERIA = ("aic", "aicc", "bic")
_NUMBERS = ("n_parameters", "n_cells", "deviance", "log_likelihood", *_CRITERIA)


def _criteria(forecaster: Forecaster, data: MortalityData, options: FitOptions) -> dict[str, Any]:
    unfitted = {"model": forecaster.name, "likelihood": ""}
    if not isinstance(forecaster, Single):
        return unfitted | {"status": "A rule for choosing or averaging models has no likelihood of its own."}
    try:
        fit = run_fit(forecaster, data, options)
        return fit.criteria() | {"status": "" if fit.estimate.converged else _UNSETTLED}
    except MortalityError as error:
        return unfitted | {"status": str(error)}


def run_comparison(forecasters: Sequence[Forecaster], data: MortalityData, options: FitOptions) -> pd.DataFrame:
    tasks = [(forecaster, data, options) for forecaster in forecasters]
    rows = run_tasks("Criteria", _criteria, tasks, len(tasks))
    table = pd.DataFrame(rows, columns=["model", "likelihood", *_NUMBERS, "status"])
    table = table.astype(dict.fromkeys(_NUMBERS, float))
    peers = table.groupby(["likelihood", "n_cells"], dropna=False)
    for name in _CRITERIA:
        table[f"{name}_delta"] = table[name] - peers[name].transform("min")
        table[f"{name}_rank"] = peers[name].transform(lambda values: ranks(values.to_numpy())).astype("Int64")
    unsettled = table.loc[table["status"] == _UNSETTLED, "model"]
    warnings = [f"{name} did not converge, so its criteria are too high. Do not rank it." for name in unsettled]
    remarks = remarks_on(forecasters, data, options, ForecastOptions())
    warnings += remarks.warnings
    # Weights on years can make the counts fractions.
    whole = [name for name in ("n_parameters", "n_cells") if (table[name].dropna() % 1 == 0).all()]
    table = carrying(table.astype(dict.fromkeys(whole, "Int64")), warnings)
    table.attrs["notes"] = [*warnings, *remarks.notes]
    return table
