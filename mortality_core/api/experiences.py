"""A portfolio against a basis, and its own table."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from mortality_core._util.errors import DataError, MortalityError
from mortality_core.api.bases import Basis, rates_of
from mortality_core.api.forecasting import Forecast
from mortality_core.api.records import Records, lives_of
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.cells import cells_of_data
from mortality_core.experience.expected import Expected, expected_on
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.graduation import SECOND_AXES, check_graduation, graduated
from mortality_core.experience.laws import law_table
from mortality_core.experience.projection import BacktestedRates
from mortality_core.settings.base import sorted_among
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import ExperienceKeywords, OwnTableKeywords
from mortality_core.settings.portfolio import Comparing, Counting, Graduating
from mortality_core.study.experience_run import remarked, run_experience

AnyBasis = Basis | Forecast | MortalityData


def _expected(portfolio: Any, basis: Any, counting: Counting, comparing: Comparing) -> Expected:
    """Set records, or counts that were summed elsewhere, against any kind of basis."""
    if not isinstance(portfolio, MortalityData):
        cells = count_exposure(lives_of(portfolio), counting)
    elif counting.but(by=()) == Counting():
        cells = cells_of_data(portfolio)
    else:
        raise MortalityError("start, end, split and convention need records. Counts are narrowed with `select`.")
    return expected_on(cells, rates_of(basis), comparing)


@takes_settings(Counting, Comparing)
def actual_to_expected(
    portfolio: Records | MortalityData, basis: AnyBasis, *, tests: bool = False, **settings: Unpack[ExperienceKeywords]
) -> pd.DataFrame:
    """Compare actual with expected deaths, by lives and by amounts, with exact intervals and credibility.

    Parameters
    ----------
    portfolio : Records or MortalityData
        Records, or deaths and exposure at single ages.
    basis : Basis, Forecast or MortalityData
        Cells for which it has no rate are left out, with a warning.
    tests : bool, default False
        Give the chi-square, signs and runs tests instead, for each sex.
    **settings
        The groups in `by`, the study's window and ages, and the basis's multiplier and age shift.

    Returns
    -------
    pandas.DataFrame
        The groups, deaths, exposure, expected, ratio, ratio_lower_95, ratio_upper_95, credibility and more;
        docs/portfolio.md defines them. The notes in `attrs` say what the data can and cannot tell.

    Examples
    --------
    >>> import mortality_core as mc
    >>> table = mc.actual_to_expected(mc.simulate_records(), mc.load("usa"), by="sex")
    >>> table[["sex", "deaths", "ratio", "amount_ratio", "credibility"]].round(2)
          sex  deaths  ratio  amount_ratio  credibility
    0  female     813   0.58          0.55         0.74
    1    male    1529   0.74          0.67         1.00
    """
    counting, comparing = sorted_among(settings, Counting, Comparing)
    table = run_experience(_expected(portfolio, basis, counting, comparing), counting.by, tests)
    issue(lambda: table.attrs["warnings"])
    return table


class OwnTable(Basis):
    """A portfolio's own table, projected with its reference's trend. Made by `own_table`; it is a `Basis`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.own_table(mc.simulate_records(), mc.load("usa"), method="ratio")
    OwnTable(own table on usa)
    """

    _rates: BacktestedRates

    @property
    def method(self) -> str:
        """The method that made it.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.own_table(mc.simulate_records(100), mc.load("usa")).method
        'credibility'
        """
        return self._rates.method

    @property
    def explanation(self) -> str:
        """The method, and why it was taken.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.own_table(mc.simulate_records(), mc.load("usa"), method="ratio").explanation
        "Own table: One ratio. The reference's hazard times actual over expected. You chose it."
        """
        return self._rates.explanation

    def methods(self) -> pd.DataFrame:
        """Return every method's deviance on held-out cells, the best first.

        Returns
        -------
        pandas.DataFrame
            method, deviance, its lead over credibility with a standard_error, failure, and recommended.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.own_table(mc.simulate_records(), mc.load("usa")).methods()["method"].iloc[-1]
        'reference'
        """
        return self._rates.league

    def backtest(self) -> pd.DataFrame:
        """Test the table as the study's first two thirds would have made it, against the deaths of the rest.

        Returns
        -------
        pandas.DataFrame
            population, sex, method, last_year_seen, first_year, last_year, actual, predicted, lower_95, upper_95,
            and what the reference alone expected. A forecast behind it is refitted without the test years.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(ages=(50, 99), years=(1980, 2019))
        >>> table = mc.own_table(mc.simulate_records(), mc.forecast("auto", data))
        >>> table.backtest()[["sex", "last_year_seen", "actual"]]
              sex  last_year_seen  actual
        0  female            2016   296.0
        1    male            2016   505.0
        """
        table_or_reason = self._rates.backtest
        if isinstance(table_or_reason, str):
            raise MortalityError(table_or_reason)
        return table_or_reason


@takes_settings(Counting, Comparing, Graduating)
def own_table(
    portfolio: Records | MortalityData, reference: AnyBasis, **settings: Unpack[OwnTableKeywords]
) -> OwnTable:
    """Set a portfolio against a reference, and project it with the reference's trend.

    Parameters
    ----------
    portfolio : Records or MortalityData
        Records, or deaths and exposure at single ages.
    reference : Basis, Forecast or MortalityData
        With a forecast, the bands hold its trend's uncertainty as well as the level's.
    **settings
        The `method`; in `by`, the factors of the GLM; and the study's window and ages.

    Returns
    -------
    OwnTable

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(ages=(50, 99), years=(1980, 2019))
    >>> table = mc.own_table(mc.simulate_records(), mc.forecast("auto", data))
    >>> mc.values(table, age=65, year=2025, cohort=True)[["sex", "annuity_due"]].round(1)
          sex  annuity_due
    0  female         20.7
    1    male         17.9
    """
    counting, comparing, graduating = sorted_among(settings, Counting, Comparing, Graduating)
    rates = BacktestedRates(_expected(portfolio, reference, counting, comparing), graduating)
    table = OwnTable(rates)  # type: ignore[arg-type]
    issue(lambda: table.warnings)
    return table


def graduate(
    counts: pd.DataFrame | MortalityData,
    smoothing: float | Sequence[float] | None = None,
    *,
    along: str | Sequence[str] | None = None,
    ages: tuple[int, int] | None = None,
    classical: bool = False,
) -> pd.DataFrame:
    """Graduate one population by Whittaker-Henderson, in one or two dimensions.

    Parameters
    ----------
    counts : pandas.DataFrame or MortalityData
        age, deaths and central exposure, perhaps with duration or year, as from `exposure_table`.
    smoothing : float or (float, float), optional
        λ for each axis. By default REML chooses.
    along : str or (str, str), optional
        The axes; the rest is summed. By default age, and duration or year if there is one with several values.
    ages : (int, int), optional
        The first and last age of the result. They may lie beyond the data.
    classical : bool, default False
        Least squares on the log crude rates, weighted by the deaths, in place of the Poisson likelihood.

    Returns
    -------
    pandas.DataFrame
        The axes, deaths, exposure, log_mu, its standard_error, mu, qx, qx_lower_95 and qx_upper_95. `attrs` has
        smoothing, edf, deviance, converged and warnings.

    Examples
    --------
    >>> import mortality_core as mc
    >>> men = mc.exposure_table(mc.simulate_records()).query("sex == 'male'")
    >>> mc.graduate(men, along="age").query("age == 80")[["qx", "qx_lower_95", "qx_upper_95"]].round(3)
           qx  qx_lower_95  qx_upper_95
    20  0.045        0.043        0.047
    """
    frame = cells_of_data(counts).frame if isinstance(counts, MortalityData) else counts
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Expected a table of deaths and exposure, not a {type(counts).__name__}.")
    for name in ("sex", "population"):
        if name in frame and frame[name].nunique() > 1:
            raise DataError(f"The table has more than one {name}. Graduate one at a time, or drop that column.")
    axes = [along] if isinstance(along, str) else along
    if axes is None:
        constant_axes = [name for name in SECOND_AXES if name in frame and frame[name].nunique() == 1]
        frame = frame.drop(columns=constant_axes)
    sizes = [smoothing] if isinstance(smoothing, int | float) else smoothing
    table = graduated(frame, sizes, axes=axes, ages=ages, classical=classical)
    warnings = check_graduation(table)
    issue(lambda: warnings)
    return remarked(table, warnings, [])


def fit_law(
    records: Records,
    law: Literal["gompertz", "makeham"] = "gompertz",
    *,
    start: str | None = None,
    end: str | None = None,
) -> pd.DataFrame:
    """Fit Gompertz's or Makeham's law to each sex, by maximum likelihood on the exact ages, with late entry.

    Parameters
    ----------
    records : Records
        From `read_records`.
    law : {"gompertz", "makeham"}, default "gompertz"
        μ(x) = A + B c^x, with A = 0 for Gompertz.
    start, end : str, optional
        The study's first and last day, as 2015-01-01.

    Returns
    -------
    pandas.DataFrame
        sex, law, deaths, exposure, A, B, c, the modal age m and the spread s, log_likelihood and converged.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.fit_law(mc.simulate_records())[["sex", "m", "s"]].round(1)
          sex     m    s
    0    male  88.4  9.6
    1  female  93.5  8.4
    """
    table = law_table(lives_of(records), law, Counting.of({"start": start, "end": end}))
    issue(lambda: table.attrs["warnings"])
    return table
