"""Mortality Lab's library: fit, forecast and cross-validate mortality models.

The names in `__all__`, and the module `compat`, are the public surface. Each is imported on first use, so that the
command line starts at once. `help` on any of them lists its parameters and shows an example.

Examples
--------
>>> import mortality_core as mc
>>> data = mc.load("usa").select(sex="male", years=(1980, 2019))
>>> forecast = mc.forecast("lc-poisson", data, horizon=20)
>>> mc.values(forecast, age=65, cohort=True)[["life_expectancy", "annuity_due"]].round(1)
   life_expectancy  annuity_due
0             19.4         16.1
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mortality_core._util.version import __version__

if TYPE_CHECKING:
    from mortality_core._util.errors import DataError, ModelError, MortalityError, MortalityWarning
    from mortality_core._util.findings import Finding
    from mortality_core.api.backtesting import Backtest, backtest
    from mortality_core.api.bases import Basis, read_basis, save_basis
    from mortality_core.api.books import Book, read_book, simulate_book
    from mortality_core.api.curves import Curve, read_curve
    from mortality_core.api.experiences import OwnTable, actual_to_expected, fit_law, graduate, own_table
    from mortality_core.api.factors import RatingFactors, rating_factors
    from mortality_core.api.fetching import fetch
    from mortality_core.api.fitting import Fit, catalogue, compare, fit
    from mortality_core.api.forecasting import Forecast, forecast
    from mortality_core.api.maps import AreaMap, map_areas
    from mortality_core.api.pensions import Policy, PresentValue, value_book, value_pension
    from mortality_core.api.records import Records, exposure, exposure_table, read_records, simulate_records
    from mortality_core.api.studies import Results, Study
    from mortality_core.api.valuing import backtest_values, life_table, pandemic, revisions, stress, values
    from mortality_core.api.year_end import Capital, ValueChange, capital, sample_books, value_change
    from mortality_core.data.build import from_arrays
    from mortality_core.data.builtin import load
    from mortality_core.data.mortality_data import MortalityData
    from mortality_core.data.readers.answers import NeedsAnswer
    from mortality_core.data.readers.read import read, read_cells
    from mortality_core.data.simulation import simulate_data
    from mortality_core.models.declaration import Model
    from mortality_core.validation.splitters import Blocked, Expanding, Fixed, Repeated, Rolling, Sliding, ToEnd

__all__ = [
    "Backtest", "Basis", "Blocked", "Book", "Curve", "DataError", "Expanding", "Finding", "Fit", "Fixed", "Forecast",
    "Model", "ModelError", "MortalityData", "MortalityError", "MortalityWarning", "NeedsAnswer", "OwnTable",
    "Policy", "PresentValue", "Records", "Repeated", "Results", "Rolling", "Sliding", "Study", "ToEnd", "__version__",
    "actual_to_expected", "backtest", "backtest_values", "catalogue", "compare", "exposure", "exposure_table", "fetch",
    "fit", "fit_law", "forecast", "from_arrays", "graduate", "life_table", "load", "own_table", "pandemic", "read",
    "read_basis", "read_book", "read_cells", "read_curve", "read_records", "revisions", "simulate_book",
    "simulate_data", "simulate_records", "stress", "value_book", "value_pension", "values", "AreaMap", "map_areas",
    "RatingFactors", "rating_factors", "save_basis", "Capital", "ValueChange", "capital", "sample_books",
    "value_change",
]  # fmt: skip

_HOMES = {
    "_util.errors": "DataError ModelError MortalityError MortalityWarning",
    "_util.findings": "Finding",
    "api.backtesting": "Backtest backtest",
    "api.bases": "Basis read_basis save_basis",
    "api.factors": "RatingFactors rating_factors",
    "api.books": "Book read_book simulate_book",
    "api.curves": "Curve read_curve",
    "api.maps": "AreaMap map_areas",
    "api.pensions": "Policy PresentValue value_book value_pension",
    "api.experiences": "OwnTable actual_to_expected fit_law graduate own_table",
    "api.records": "Records exposure exposure_table read_records simulate_records",
    "api.fetching": "fetch",
    "api.fitting": "Fit catalogue compare fit",
    "api.forecasting": "Forecast forecast",
    "api.studies": "Results Study",
    "api.valuing": "backtest_values life_table pandemic revisions stress values",
    "api.year_end": "Capital ValueChange capital sample_books value_change",
    "data.build": "from_arrays",
    "data.builtin": "load",
    "data.mortality_data": "MortalityData",
    "data.readers.answers": "NeedsAnswer",
    "data.readers.read": "read read_cells",
    "data.simulation": "simulate_data",
    "models.declaration": "Model",
    "validation.splitters": "Blocked Expanding Fixed Repeated Rolling Sliding ToEnd",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    if name == "compat":
        return import_module(f"{__name__}.compat")
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
