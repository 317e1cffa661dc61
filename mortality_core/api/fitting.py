"""Fitting one model, and comparing the fits of several."""

from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from mortality_core._util.findings import Finding
from mortality_core._util.notebook import summary_html
from mortality_core.api.arguments import Models, checked_data, forecasters_of
from mortality_core.api.forecasting import Forecast
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.models.declaration import Model
from mortality_core.reporting.card import cell_text
from mortality_core.reporting.plots import plot_fit
from mortality_core.reporting.view import View
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.keywords import FitKeywords, ForecastKeywords, ViewKeywords
from mortality_core.study.comparison import run_comparison
from mortality_core.study.fit_run import IN_SAMPLE, FitRun, run_fit

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Fit:
    """A model fitted to data. Made by `fit`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> fit = mc.fit("lc-poisson", data)
    >>> fit
    Fit(lc-poisson: 1 population, years 1980-2019, ages 60-89, given as life table)
    """

    def __init__(self, run: FitRun) -> None:
        self._run = run

    def __repr__(self) -> str:
        return f"Fit({self.model.name}: {self.data.describe()}{'' if self.converged else '; DID NOT CONVERGE'})"

    def _repr_html_(self) -> str:
        criteria = self.criteria()
        facts = {
            "Formula": self.model.formula,
            "Likelihood": criteria["likelihood"],
            "Data": self.data._caption,
            "Converged": cell_text(self.converged),
            "Parameters": cell_text(criteria["n_parameters"]),
            "Deviance": cell_text(criteria["deviance"]),
            "AIC": cell_text(criteria["aic"]),
            "BIC": cell_text(criteria["bic"]),
        }
        return summary_html(f"Fit of {self.model.name}", facts, self.notes, self.warnings)

    @property
    def model(self) -> Model:
        """The model as it was fitted, after settings such as `link` and `extra_term`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.model.formula
        'log m = a[x] + b[x] k[t]'
        """
        return self._run.estimate.model

    @property
    def data(self) -> MortalityData:
        """The data that were fitted. Years that were left out are missing in them.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.data.shape
        (1, 40, 30)
        """
        return self._run.estimate.data

    @property
    def converged(self) -> bool:
        """Whether the estimator reached its optimum for every population.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.converged
        True
        """
        return self._run.estimate.converged

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that say which numbers are unsafe, by about how much, and what to do.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.warnings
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
        >>> mc.fit("lc-poisson", data, quantile=0.9).notes[0]
        'The setting quantile has no effect: lc-poisson does not fit a quantile.'
        """
        return self._run.notes

    def criteria(self) -> dict[str, Any]:
        """Return the measures of the likelihood.

        Returns
        -------
        dict
            model, converged, likelihood, deviance, log_likelihood, n_parameters, n_cells, aic, aicc and bic.
            aicc is None with too few cells.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.criteria()["n_parameters"]  # 30 a, 30 b and 40 k, less two constraints
        98
        """
        return self._run.criteria()

    def summary(self, scale: str = "m") -> dict[str, Any]:
        """Return all that `mortality fit --json` prints.

        Parameters
        ----------
        scale : {"q", "m", "log-m"}, default "m"
            What the in-sample errors are measured on. Those whose name has an added l, such as ssel, are on log m.

        Returns
        -------
        dict
            The criteria, with formula, measures, warnings and notes.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> round(fit.summary()["measures"]["mape"], 3)
        0.016
        """
        return self._run.summary(scale)

    def scores(
        self, measure: str | list[str] | None = None, by: str = "total", scale: str = "m", **bands: Any
    ) -> pd.DataFrame:
        """Return the in-sample errors.

        Parameters
        ----------
        measure : str or list of str, optional
            Such as "mse" or "mape". By default, all that need only the errors.
        by : {"total", "population", "age", "age_band", "year", "year_band"}, default "total"
            What the cells are grouped by.
        scale : {"q", "m", "log-m"}, default "m"
            What the errors are measured on.
        **bands
            age_bands and year_bands, as in `Backtest.scores`.

        Returns
        -------
        pandas.DataFrame
            A row for each group, and a column for each measure.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.scores("mape", by="age_band", age_bands=[74]).round(3)
                model  age_band   mape
        0  lc-poisson  up to 74  0.020
        1  lc-poisson   over 74  0.013
        """
        return self._run.scores(measure or IN_SAMPLE, by, scale, **bands)

    def parameters(self, normalisation: Literal["sum", "first"] | None = None) -> pd.DataFrame:
        """Return the fitted parameters.

        Parameters
        ----------
        normalisation : {"sum", "first"}, optional
            Σb = 1 and Σk = 0, or b = 1 at the first age and k = 0 in the first year. By default, as the model was
            published. The rates are the same under each.

        Returns
        -------
        pandas.DataFrame
            parameter, population, axis, at and value. `at` is the age, year or cohort. `population` is empty for a
            parameter that all share.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.parameters().query("parameter == 'k'").tail(2).round(2)
           parameter     population  axis    at  value
        98         k  United States  year  2018  -5.91
        99         k  United States  year  2019  -6.30
        """
        return self._run.parameters(normalisation)

    def clusters(self) -> dict[str, int]:
        """Return each population's cluster.

        Returns
        -------
        dict
            Clusters are numbered from 1. It is empty for a model without clusters.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("spain-simulated").select(sex="male", populations=["Spain", "Madrid", "Galicia"])
        >>> mc.fit("p-division", data, clusters=2).clusters()
        {'Spain': 1, 'Madrid': 2, 'Galicia': 1}
        """
        return self._run.estimate.cluster_numbers

    def to_frame(self) -> pd.DataFrame:
        """Return the fitted rates.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, qx, mx, the deaths that they imply, and the observed exposure.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.to_frame().query("year == 2019 and age == 65")[["qx", "mx"]].round(5)
                   qx       mx
        1175  0.00926  0.00931
        """
        return self._run.rates()

    def residuals(self) -> pd.DataFrame:
        """Return the deviance and Pearson residuals, scaled by each population's dispersion.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, deviance, pearson, and qx_target: the q that was fitted to, after any
            graduation. A cell that was left out has no residual.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> round(float(fit.residuals()["pearson"].std()), 1)
        1.0
        """
        return self._run.residuals()

    @takes_settings(ForecastOptions)
    def forecast(self, horizon: int = 10, **options: Unpack[ForecastKeywords]) -> Forecast:
        """Project this fit. For `auto` and averages it is the forecast of all the members.

        Parameters
        ----------
        horizon : int, default 10
            How many steps to project; a step is a year, unless the data are further apart.
        **options
            The settings of a forecast, such as kt, jump_off and look_back.

        Returns
        -------
        Forecast
            The same as `forecast` gives.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> fit.forecast(horizon=20, jump_off="observed")
        Forecast(lc-poisson, 2020-2039)
        """
        forecast = Forecast(self._run.forecast(horizon, ForecastOptions.of(options)))
        issue(lambda: forecast.warnings)
        return forecast

    @takes_settings(View, only=("highlight", "at_age", "at_year", "rate", "normalisation", "residual"))
    def plot(self, figure: str = "parameter", **view: Unpack[ViewKeywords]) -> "Figure":
        """Draw the parameters, the fitted rates or the residuals, as the dashboard does.

        Parameters
        ----------
        figure : str, default "parameter"
            "parameter" has a panel for each, and "parameter-k" is one of them. The others are "fitted" (or
            "fitted-by-age", "fitted-by-year"), "residual-map", "residuals" and "graduation".
        **view
            What to look at, such as highlight and at_age.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it; elsewhere, call its `show` or `write_html`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> fit = mc.fit("lc-poisson", data)
        >>> [title.text for title in fit.plot().layout.annotations]
        ['a[x]', 'b[x]', 'k[t]']
        >>> fit.plot("fitted-by-year", at_age=80).layout.title.text
        'Observed and fitted at age 80'
        """
        return plot_fit(self._run, figure, view)


def catalogue() -> dict[str, Model]:
    """Return the built-in models.

    Returns
    -------
    dict
        Each `Model` by its name.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.catalogue()["cfm"].formula
    'logit q = a[x,i] + B[x] K[t]'
    """
    return dict(CATALOGUE)


@takes_settings(FitOptions)
def fit(model: str | Model, data: MortalityData, **options: Unpack[FitKeywords]) -> Fit:
    """Fit one model.

    Parameters
    ----------
    model : str or Model
        A name from `catalogue`, or your own model. "auto" and averages have no parameters of their own, so they give
        their heaviest member's fit.
    data : MortalityData
        From `load`, `read` or `from_arrays`.
    **options
        The settings of a fit, such as weights, link and exclude_years.

    Returns
    -------
    Fit
        Read its `warnings`; they are also issued as `MortalityWarning`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("spain-simulated").select(sex="male", populations=["Spain", "Madrid", "Galicia"])
    >>> fit = mc.fit("additive", data, exclude_years=[2020])
    >>> fit.parameters().query("parameter == 'I'")[["population", "value"]].round(2)
       population  value
    69      Spain   0.00
    70     Madrid   0.06
    71    Galicia   0.01
    """
    fitted = Fit(run_fit(get_forecaster(model), checked_data(data), FitOptions.of(options)))
    issue(lambda: fitted.warnings)
    return fitted


@takes_settings(FitOptions)
def compare(models: Models, data: MortalityData, **options: Unpack[FitKeywords]) -> pd.DataFrame:
    """Fit several models, and rank them on AIC, AICc and BIC. A close fit need not forecast well: see `backtest`.

    Parameters
    ----------
    models : list of str or Model
        Names from `catalogue`, or your own models.
    data : MortalityData
        From `load`, `read` or `from_arrays`.
    **options
        The settings of a fit, for every model.

    Returns
    -------
    pandas.DataFrame
        A row for each model. Differences and ranks are among the models that share a likelihood and cells.
        `status` says why a model has no criteria. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("spain-simulated").select(sex="male", populations=["Spain", "Madrid", "Galicia"])
    >>> mc.compare(["additive", "cfm", "joint-k"], data)[["model", "n_parameters", "bic_rank"]]
          model  n_parameters  bic_rank
    0  additive            70         1
    1       cfm           108         2
    2   joint-k           148         3
    """
    forecasters = forecasters_of(models)
    settings = FitOptions.of(options)
    table = run_comparison(forecasters, checked_data(data), settings).table
    issue(lambda: table.attrs["warnings"])
    return table
