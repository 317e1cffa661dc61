"""Life tables and values, their stresses, their backtest, and what the last years did to them."""

from collections.abc import Mapping
from typing import Any, Literal, Unpack

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core.api.arguments import Models, checked_data, forecasters_of
from mortality_core.api.bases import Basis, source_of
from mortality_core.api.forecasting import Forecast
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.base import sorted_among
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.keywords import StressKeywords, ValuationKeywords, ValueBacktestKeywords
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study.treatments import Treatments
from mortality_core.study.valuation_run import run_life_table, run_stress, run_values
from mortality_core.study.value_backtest import run_value_backtest, value_summary

_LIFE_AND_CONTRACT = ("age", "year", "cohort", "interest", "term", "deferred", "closure")


def life_table(
    source: MortalityData | Forecast | Basis,
    *,
    year: int | None = None,
    age: int | None = None,
    cohort: bool = False,
    abridged: bool = False,
    closure: Literal["anchored", "kannisto"] = "anchored",
) -> pd.DataFrame:
    """Return a life table for each population. It runs to 120, or to the age at which the data close it.

    Parameters
    ----------
    source : MortalityData, Forecast or Basis
        Observed rates, a forecast with the fit behind it, or any other basis.
    year : int, optional
        By default the forecast's first, or the last one observed.
    age : int, optional
        The table's first age; by default the data's.
    cohort : bool, default False
        Follow the life through later years, instead of one year's rates.
    abridged : bool, default False
        Five-year age groups.
    closure : {"anchored", "kannisto"}, default "anchored"
        Beyond the last reliable age: Kannisto's curve held to the usual level at 110, or plain.

    Returns
    -------
    pandas.DataFrame
        population, sex, year, age, mx, qx, lx, dx, Lx, Tx and ex. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> table = mc.life_table(mc.load("usa").select(sex="female"), year=2019, age=65)
    >>> table[["age", "qx", "lx", "ex"]].head(2).round({"qx": 5, "lx": 0, "ex": 2})
       age       qx        lx     ex
    0   65  0.00955  100000.0  20.92
    1   66  0.01032   99045.0  20.11
    """
    terms = Valuation.of({"year": year, "age": age, "cohort": cohort, "closure": closure})
    table = run_life_table(source_of(source), terms, abridged)
    issue(lambda: table.attrs["warnings"])
    return table


@takes_settings(Valuation)
def values(
    source: MortalityData | Forecast | Basis, *, risk: bool = False, **terms: Unpack[ValuationKeywords]
) -> pd.DataFrame:
    """Return life expectancy, annuities of 1 a year and insurance of 1, for each population.

    Parameters
    ----------
    source : MortalityData, Forecast or Basis
        Observed rates, a forecast with the fit behind it, or any other basis.
    risk : bool, default False
        Add simulated bands, the annuity's 99.5% quantile, and its value after a fall of 20% in every q.
        Each simulated quantile has its standard error in a column such as annuity_due_99_5_error.
    **terms
        The life and the contract, such as age, cohort and interest.

    Returns
    -------
    pandas.DataFrame
        population, sex, year, age, life_expectancy, annuity_due, annuity_immediate, insurance and more;
        docs/tables.md defines them. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
    >>> mc.values(forecast, age=65, cohort=True, interest=0.03)[["life_expectancy", "annuity_due"]].round(1)
       life_expectancy  annuity_due
    0             21.8         15.9
    """
    table = run_values(source_of(source), Valuation.of(terms), risk)
    issue(lambda: table.attrs["warnings"])
    return table


@takes_settings(Valuation, Stresses)
def stress(forecast: Forecast, **settings: Unpack[StressKeywords]) -> pd.DataFrame:
    """Return what a level shock, a higher long-term rate and a pandemic do to the values; and the one-year view.

    Parameters
    ----------
    forecast : Forecast
        Of any model.
    **settings
        The life and the contract, as in `values`, except that `cohort` is True unless you say otherwise; and the
        scenarios' sizes. `one_year=1000` adds the 99.5% quantile after one more year and 1,000 re-estimations.

    Returns
    -------
    pandas.DataFrame
        population, sex, year, age, scenario, life_expectancy, annuity_due, insurance, and each one's change from the
        best estimate as a fraction. `attrs` has the warnings and notes; a note gives the one-year row's standard error.

    Raises
    ------
    ModelError
        If the one-year view would measure gaps in the data, or go plainly beyond the forecast's own run-off.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> mc.stress(mc.forecast("auto", data), age=65)[["scenario", "annuity_due_change"]].round(3)
                                 scenario  annuity_due_change
    0                       best estimate               0.000
    1                          level -20%               0.065
    2                long-term rate +0.5%               0.012
    3  pandemic +15%, fading over 5 years              -0.004
    """
    if not isinstance(forecast, Forecast):
        raise MortalityError(f"Stresses need a forecast, not a {type(forecast).__name__}.")
    terms, stresses = sorted_among({"cohort": True} | dict(settings), Valuation, Stresses)
    table = run_stress(forecast._run, terms, stresses)
    issue(lambda: table.attrs["warnings"])
    return table


@takes_settings(ValueBacktest, FitOptions, ForecastOptions)
def backtest_values(
    models: Models, data: MortalityData, *, summary: bool = False, **settings: Unpack[ValueBacktestKeywords]
) -> pd.DataFrame:
    """Return what models would have said for an annuity and for life expectancy at past dates, beside what came.

    The annuity-due is temporary, along the cohort of a life aged `age` in the year after the date. The life expectancy
    is the period one at that age, in the term's last year.

    Parameters
    ----------
    models : str, Model or list of them
        Anything that `forecast` takes.
    data : MortalityData
        From `load`, `read` or `from_arrays`.
    summary : bool, default False
        Give a row for each value and model, with its errors and how often its bands held.
    **settings
        The life, the contract and the dates, such as age, term and origins; and those of a fit and of a forecast.

    Returns
    -------
    pandas.DataFrame
        model, population, sex, origin, value, year, age, term, forecast, actual, error (a fraction of the actual),
        lower_95, upper_95, quantile_99_5 and converged. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="male", ages=(50, 89), years=(1950, 2019))
    >>> past = mc.backtest_values("auto", data, origins=[1989, 1999])
    >>> past[["origin", "value", "forecast", "actual"]].round(1)
       origin            value  forecast  actual
    0    1989      annuity_due      12.3    12.3
    1    1989  life_expectancy      17.2    17.7
    2    1999      annuity_due      12.9    13.1
    3    1999  life_expectancy      18.4    18.4
    """
    options = sorted_among(settings, ValueBacktest, FitOptions, ForecastOptions)
    table = run_value_backtest(forecasters_of(models), checked_data(data), *options)
    findings = {name: table.attrs[name] for name in ("warnings", "notes")}
    table = value_summary(table) if summary else table
    table.attrs = findings
    issue(lambda: findings["warnings"])
    return table


@takes_settings(Valuation, only=_LIFE_AND_CONTRACT)
def pandemic(forecast: Forecast, *, by_year: bool = False, **terms: Unpack[ValuationKeywords]) -> pd.DataFrame:
    """Return the values under this forecast's treatment of 2020-2023, with those years left out, and left in.

    Parameters
    ----------
    forecast : Forecast
        Of any model, from data that have one of those years.
    by_year : bool, default False
        Give the excess over the trend instead, by year: as observed, and as the model has it then and in years to come.
    **terms
        The life and the contract, as in `values`.

    Returns
    -------
    pandas.DataFrame
        population, sex, treatment, year, age, life_expectancy, annuity_due, converged, and each value's change from
        this treatment's: in years, and as a fraction. By year: population, sex, year, observed and modelled.

    Examples
    --------
    >>> import mortality_core as mc
    >>> forecast = mc.forecast("auto", mc.load("usa").select(sex="female", ages=(60, 99), years=(1980, 2022)))
    >>> mc.pandemic(forecast, age=65, cohort=True)[["treatment", "life_expectancy"]].round(1)
            treatment  life_expectancy
    0  this treatment             22.3
    1  years left out             22.5
    2   years left in             20.6
    >>> mc.pandemic(forecast, by_year=True)["observed"].head(3).round(2).tolist()
    [0.17, 0.14, 0.11]
    """
    treatments = _treatments(forecast, terms)
    return _judged(treatments.excess() if by_year else treatments.pandemic(), forecast)


@takes_settings(Valuation, only=_LIFE_AND_CONTRACT)
def revisions(forecast: Forecast, **terms: Unpack[ValuationKeywords]) -> pd.DataFrame:
    """Return what each new year of data changed: the same values, as forecast from each of the last five years.

    Parameters
    ----------
    forecast : Forecast
        Of any model. Each earlier forecast has the same settings, and sees the years up to its origin alone.
    **terms
        The life and the contract, as in `values`.

    Returns
    -------
    pandas.DataFrame
        population, sex, origin, year, age, life_expectancy, annuity_due, converged, and each value's change from the
        origin before: in years, and as a fraction. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> forecast = mc.forecast("auto", mc.load("usa").select(sex="female", ages=(60, 99), years=(1980, 2022)))
    >>> mc.revisions(forecast, age=65, cohort=True).set_index("origin")["life_expectancy"].round(1).to_dict()
    {2018: 22.5, 2019: 22.5, 2020: 22.5, 2021: 22.2, 2022: 22.3}
    """
    return _judged(_treatments(forecast, terms).revisions(), forecast)


def _treatments(forecast: Forecast, terms: Mapping[str, Any]) -> Treatments:
    if not isinstance(forecast, Forecast):
        raise MortalityError(f"This needs a forecast, not a {type(forecast).__name__}.")
    return Treatments(forecast._run, Valuation.of(terms))


def _judged(table: pd.DataFrame, forecast: Forecast) -> pd.DataFrame:
    """Put the forecast's warnings before those of the other forecasts in `attrs`, and issue them all."""
    table.attrs = {name: [*forecast.warnings, *table.attrs.get(name, [])] for name in ("warnings", "notes")}
    issue(lambda: table.attrs["warnings"])
    return table
