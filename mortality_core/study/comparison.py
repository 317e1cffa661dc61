"""Information criteria of several models, ranked only where they can be compared."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.findings import FindingKind, Severity, as_notes
from mortality_core._util.messages import model_name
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

CRITERIA_TOO_HIGH = FindingKind(
    "criteria-too-high",
    Severity.GRAVE,
    "Fit",
    "A model in a comparison did not converge, so its AIC, AICc and BIC are too high.",
)
_CRITERIA = ("aic", "aicc", "bic")
_NUMBERS = ("n_parameters", "n_cells", "deviance", "log_likelihood", *_CRITERIA)


class Comparison(NamedTuple):
    """The table of criteria, and each status in it that is not empty, with its marked fields, by model."""

    table: pd.DataFrame
    statuses: dict[str, str]


def _criteria(forecaster: Forecaster, data: MortalityData, options: FitOptions) -> dict[str, Any]:
    """Return one model's row. A model that has no criteria has the reason as its status."""
    unfitted = {"model": forecaster.name, "likelihood": ""}
    if not isinstance(forecaster, Single):
        return unfitted | {"status": "A rule for choosing or averaging models has no likelihood of its own."}
    try:
        fit = run_fit(forecaster, data, options)
        return fit.criteria() | {"status": "" if fit.estimate.converged else "Did not converge."}
    except MortalityError as error:
        return unfitted | {"status": message_of(error)}


def run_comparison(forecasters: Sequence[Forecaster], data: MortalityData, options: FitOptions) -> Comparison:
    """Fit each model, and rank it among those that have the same likelihood and the same cells."""
    tasks = [(forecaster, data, options) for forecaster in forecasters]
    rows = run_tasks("Criteria", _criteria, tasks, len(tasks))
    table = pd.DataFrame(rows, columns=["model", "likelihood", *_NUMBERS, "status"])
    table = table.astype(dict.fromkeys(_NUMBERS, float))
    peers = table.groupby(["likelihood", "n_cells"], dropna=False)
    for name in _CRITERIA:
        table[f"{name}_delta"] = table[name] - peers[name].transform("min")
        table[f"{name}_rank"] = peers[name].transform(lambda values: ranks(values.to_numpy())).astype("Int64")
    # Weights on years can make the counts fractions.
    whole_counts = [name for name in ("n_parameters", "n_cells") if (table[name].dropna() % 1 == 0).all()]
    table = table.astype(dict.fromkeys(whole_counts, "Int64"))

    unsettled = [row["model"] for row in rows if not row.get("converged", True)]
    warnings = [
        CRITERIA_TOO_HIGH.found(
            model_name(name), " did not converge, so its criteria are too high. Do not rank it.", models=[name]
        )
        for name in unsettled
    ]
    remarks = remarks_on(forecasters, data, options, ForecastOptions())
    warnings += remarks.warnings
    table.attrs["notes"] = as_notes([*warnings, *remarks.notes])
    return Comparison(carrying(table, warnings), {row["model"]: row["status"] for row in rows if row["status"]})
