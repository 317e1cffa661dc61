"""How long work will take and how much memory it needs, roughly, before it is run."""

from typing import NamedTuple

from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.average import Average
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.forecasting.single import Declared
from mortality_core.study.document import StudyDocument

# Seconds on a laptop core.
CELL = 1e-6  # one cell of a plain model
PATH_STEP = 3e-8  # one age of one simulated path
BOOK_PATH = 2e-4  # one simulated path over a book's ages
RECORD = 8e-6  # one record, in a model with rating factors
POLICY = 1.5e-4  # one policy, on all its bases and stresses
_GRADUATED_CELL = 15 * CELL
_SEARCH = 2e-3  # one ARIMA search
_JUDGING = 3e-3  # the checks of one population's forecast
# What any fit costs, in cells.
_OVERHEAD_CELLS = 3000
# A bootstrap refit's share of a fit.
_REFIT_SHARE = 0.6
# A cohort table needs about this many years beyond the horizon.
COHORT_YEARS = 60
CELLS_A_MEGABYTE = 1500
_REFIT_CELLS_A_MEGABYTE = 250_000


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _effort(name: str) -> float:
    """Return the work of fitting this model, in units of a plain one-index model."""
    forecaster = get_forecaster(name)
    if isinstance(forecaster, Average):
        members = sum(_effort(part.name) for part in forecaster.parts)
        return 4 * members if forecaster.weighted else members
    if not isinstance(forecaster, Declared):
        return 12
    model = forecaster.model
    effort = max(1, len(model.terms) - 1) * model.starts
    effort *= 3 if model.has_cohort else model._likelihood.effort
    return 2 * effort if model.rotation else effort


def fit_seconds(model: str, study: StudyDocument, data: MortalityData, years: int, refits: int = 0) -> float:
    """Return the seconds to fit this many of the data's years, and to project the indices."""
    populations, _, ages = data.shape
    effort = _effort(model)
    a_cell = CELL * effort
    if study.fit.graduate:
        a_cell += _GRADUATED_CELL
    seconds = a_cell * (populations * years * ages + _OVERHEAD_CELLS)
    if study.forecast.kt in ("arima", "auto-arima"):
        seconds += _SEARCH * populations * min(effort, 2) / 2
    return seconds * (1 + refits * _REFIT_SHARE)


def forecast_cost(study: StudyDocument, data: MortalityData, steps: int) -> Cost:
    """Return the cost of fitting the Study's model, and of projecting it this many steps."""
    populations, years, ages = data.shape
    future = populations * ages * steps
    refits = study.forecast.bootstrap
    seconds = fit_seconds(study.model, study, data, years, refits) + CELL * future + _JUDGING * populations
    return Cost(seconds, (data.q.size + future) / CELLS_A_MEGABYTE + refits * future / _REFIT_CELLS_A_MEGABYTE)
