"""The verb `forecast`, and the `Forecast` that it gives."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.findings import Finding
from mortality_core._util.notebook import summary_html
from mortality_core.api.arguments import checked_data
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.models.declaration import Model
from mortality_core.reporting.card import cell_text
from mortality_core.reporting.plots import plot_forecast
from mortality_core.reporting.view import View
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions, split_options
from mortality_core.settings.keywords import FitAndForecastKeywords, ViewKeywords
from mortality_core.study.forecast_run import ForecastRun, run_forecast

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from mortality_core.api.bases import Basis

_ROWS_SHOWN = 10


class Forecast:
    """Projected rates and their uncertainty. Made by `forecast` or `Fit.forecast`; `life_table` and `values` take one.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
    >>> forecast
    Forecast(lc-poisson, 2020-2039)
    """

    def __init__(self, run: ForecastRun) -> None:
        self._run = run

    def __repr__(self) -> str:
        state = "" if self.converged else "; DID NOT CONVERGE"
        return f"Forecast({self.name}, {self.years[0]}-{self.years[-1]}{state})"

    def _repr_html_(self) -> str:
        data = self.data
        position = View().age_position(data)
        facts = {
            "Data": data._caption,
            "Converged": cell_text(self.converged),
            "Models": self.explanation,
        }
        rates = self.to_frame()
        last = rates[(rates["year"] == self.years[-1]) & (rates["age"] == data.ages[position])]
        numbers = last[["qx", "qx_lower_95", "qx_upper_95"]].to_numpy()
        table = [["Population", f"q at {data.age_labels[position]} in {self.years[-1]}", "Lower 95%", "Upper 95%"]]
        table += [[label, *map(cell_text, row)] for label, row in zip(data.labels[:_ROWS_SHOWN], numbers, strict=False)]
        if len(numbers) > _ROWS_SHOWN:
            table.append([f"and {len(numbers) - _ROWS_SHOWN} more"])
        return summary_html(
            f"Forecast by {self.name}, {self.years[0]}-{self.years[-1]}", facts, self.notes, self.warnings, table
        )

    @property
    def name(self) -> str:
        """The name of the model, of the average, or "auto".

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.name
        'lc-poisson'
        """
        return self._run.distribution.name

    @property
    def data(self) -> MortalityData:
        """The data that it was made from.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> int(forecast.data.years[-1])
        2019
        """
        return self._run.data

    @property
    def years(self) -> list[int]:
        """The projected years.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.years[:3]
        [2020, 2021, 2022]
        """
        return self._run.years

    @property
    def converged(self) -> bool:
        """Whether every fit behind it converged.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.converged
        True
        """
        return self._run.distribution.converged

    @property
    def explanation(self) -> str:
        """What "auto", "converging" or an average rests on, and with what weights. It is empty for other models.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> mc.forecast("lc-poisson+cbd", data).explanation
        'An average with equal weights: lc-poisson 50%, cbd 50%.'
        """
        return self._run.distribution.explanation

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that say which numbers are unsafe, by how much, and what to do. Tables carry them in `attrs`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.warnings
        ()
        """
        return self._run.warnings

    @property
    def notes(self) -> tuple[Finding, ...]:
        """The warnings, and what was left out or assumed.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> mc.forecast("lc-poisson", data, max_p=2).notes[0]
        'The setting max_p has no effect: auto-arima is not the process.'
        """
        return self._run.notes

    def to_frame(self, levels: tuple[float, ...] = (95,), *, observed: bool = False) -> pd.DataFrame:
        """Return the projected rates, with bands on q.

        Parameters
        ----------
        levels : tuple of float, default (95,)
            The bands' levels, in per cent.
        observed : bool, default False
            The bands are for the underlying rate. With True they add the noise of a rate observed in that population.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, qx, mx, qx_lower_95, qx_upper_95 and so on. Ages that had no data have NaN.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> rates = forecast.to_frame(levels=(80,))
        >>> rates.query("year == 2039 and age == 65")[["qx", "qx_lower_80", "qx_upper_80"]].round(4)
                 qx  qx_lower_80  qx_upper_80
        575  0.0073       0.0064       0.0082
        """
        return self._run.rates(levels, observed)

    def indices(self, levels: tuple[float, ...] = (80, 95)) -> pd.DataFrame:
        """Return each period and cohort index, past and projected.

        Parameters
        ----------
        levels : tuple of float, default (80, 95)
            The bands' levels, in per cent.

        Returns
        -------
        pandas.DataFrame
            member, model, parameter, population, axis, process, at, projected, value, lower_80, upper_80 and so on.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.indices()[["parameter", "process", "at", "value"]].tail(1).round(1)
           parameter                 process    at  value
        59         k  random walk with drift  2039  -12.2
        """
        return self._run.indices(levels)

    def improvement_factors(self) -> pd.DataFrame:
        """Return how fast the projected q falls.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, improvement and reduction. `improvement` is the yearly fall of q since the step
            before; `reduction` is q over the first forecast year's.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> factors = forecast.improvement_factors()
        >>> factors.query("year == 2030 and age == 65")[["improvement", "reduction"]].round(3)
             improvement  reduction
        275        0.012      0.887
        """
        return self._run.improvement_factors()

    def improvements(self) -> pd.DataFrame:
        """Return the yearly fall of m, past and future: the numbers of `plot("improvements")`.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, improvement and projected. The past is observed, and smoothed over a few ages
            and years; it is NaN in the years that the fit left out.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> falls = mc.forecast("converging", data, horizon=30, long_term_rate=0.015).improvements()
        >>> falls.query("age == 65 and year in (2000, 2045)")["improvement"].round(3).tolist()
        [0.012, 0.015]
        """
        return self._run.improvements()

    def simulate(self, paths: int = 1000) -> Iterator[tuple[Population, int, Floats]]:
        """Yield simulated futures, one population and year at a time, so that memory stays small.

        Parameters
        ----------
        paths : int, default 1000
            How many futures. A path is the same future in every population and year; the setting `seed` fixes them.

        Yields
        ------
        population : Population
            Its name, sex and code.
        year : int
        q : numpy.ndarray
            Of shape (path, age).

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> population, year, q = next(forecast.simulate(paths=500))
        >>> population.sex, year, q.shape
        ('female', 2020, (500, 30))
        """
        return self._run.simulate(paths)

    @takes_settings(View, only=("highlight", "at_age", "rate"))
    def plot(
        self, figure: str = "rate-fan", *, standard: "Basis | None" = None, **view: Unpack[ViewKeywords]
    ) -> "Figure":
        """Draw the forecast with its 80% and 95% bands, as the dashboard does.

        Parameters
        ----------
        figure : str, default "rate-fan"
            "rate-fan" is the rate at one age. "index" has a panel for each index, and "index-k" is one of them.
            "ratios" compares the populations. "improvements" is a heat map of the yearly fall, past and future.
        standard : Basis, optional
            A standard table to lay over the fan, to see if it still holds.
        **view
            What to look at, such as at_age and rate.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it; elsewhere, call its `show` or `write_html`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> forecast = mc.forecast("lc-poisson", data, horizon=20)
        >>> forecast.plot(at_age=80, rate="q").layout.title.text
        'Forecast at age 80'
        """
        return plot_forecast(self._run, figure, view, standard._rates if standard else None)


@takes_settings(FitOptions, ForecastOptions)
def forecast(
    model: str | Model, data: MortalityData, horizon: int = 10, **options: Unpack[FitAndForecastKeywords]
) -> Forecast:
    """Fit a model and project it.

    Parameters
    ----------
    model : str or Model
        A name from `catalogue`, or your own model; an average, "cfm+acfm"; one weighted by backtest,
        "weighted:cfm+acfm"; or the recommendation, "auto".
    data : MortalityData
        From `load`, `read` or `from_arrays`.
    horizon : int, default 10
        How many steps to project; a step is a year, unless the data are further apart.
    **options
        The settings of a fit and of a forecast, such as exclude_years, kt and jump_off.

    Returns
    -------
    Forecast
        Read its `warnings`; they are also issued as `MortalityWarning`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> forecast = mc.forecast("lc-poisson", data, horizon=20, jump_off="mean:3")
    >>> forecast.to_frame().query("year == 2039 and age == 65")[["qx", "qx_lower_95", "qx_upper_95"]].round(4)
             qx  qx_lower_95  qx_upper_95
    575  0.0075       0.0062        0.009
    """
    forecaster = get_forecaster(model)
    settings = split_options(options)
    projected = Forecast(run_forecast(forecaster, checked_data(data), horizon, *settings))
    issue(lambda: projected.warnings)
    return projected
