"""The verb `backtest`, and the `Backtest` that it gives."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from mortality_core._util.errors import MortalityError, counted, listing
from mortality_core._util.findings import Finding
from mortality_core._util.notebook import summary_html
from mortality_core._util.parallel import Executor, Progress, running_on
from mortality_core.api.arguments import Models, checked_data, forecasters_of
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.card import cell_text
from mortality_core.reporting.plots import plot_backtest
from mortality_core.reporting.view import View
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions, split_options
from mortality_core.settings.keywords import FitAndForecastKeywords, ViewKeywords
from mortality_core.study.backtest_run import BacktestRun, run_backtest
from mortality_core.validation.blanks import notes_on_blanks
from mortality_core.validation.groupings import AGE_BANDS
from mortality_core.validation.splitters import Fold, Splitter

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LEAGUE_SHOWN = {"rank": "Rank", "model": "Model", "mse": "MSE of q", "within_noise": "Gap could be chance"}


class Backtest:
    """Every model's predictions on every fold. Made by `backtest`.

    A measure is computed on each fold, then averaged over the folds. A model that failed on a fold has no total and
    no rank; its other folds are in ``scores(by="fold")``.

    Attributes
    ----------
    scheme : Expanding, Rolling or another splitter
        How the years were split.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
    >>> contest
    Backtest(lc-poisson, no-change; Expanding(train=20, horizon=5), 4 folds)
    """

    def __init__(self, run: BacktestRun) -> None:
        self._run = run
        self.scheme = run.scheme

    def __repr__(self) -> str:
        return f"Backtest({listing(self.models)}; {self.scheme}, {len(self.folds)} folds)"

    def _repr_html_(self) -> str:
        facts = {
            "Data": self._run.scorer.data._caption,
            "Scheme": f"{self.scheme}, {counted(len(self.folds), 'fold')}",
        }
        league = self.league()[list(_LEAGUE_SHOWN)]
        table = [list(_LEAGUE_SHOWN.values())]
        table += [[cell_text(cell) for cell in row] for row in league.itertuples(index=False)]
        return summary_html(
            f"Backtest of {counted(len(self.models), 'model')}", facts, self.notes, self.warnings, table
        )

    @property
    def models(self) -> list[str]:
        """The models' names.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.models
        ['lc-poisson', 'no-change']
        """
        return self._run.models

    @property
    def folds(self) -> list[Fold]:
        """Each fold's training years and test years.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.folds[0].test.tolist()
        [2000, 2001, 2002, 2003, 2004]
        """
        return self._run.folds

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that put the scores, or the ranking on the MSE of q, in doubt. A league has its own in `attrs`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.warnings
        ()
        """
        return self._run.warnings

    @property
    def notes(self) -> tuple[Finding, ...]:
        """The warnings, and what was left out of the scores.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> mc.backtest("lc-poisson", data, mc.Repeated(repeats=2)).notes[-1]
        'Held-out years lie between training years: these scores measure interpolation, not forecasting.'
        """
        return self._run.notes

    def scores(
        self,
        measure: str | Sequence[str] | None = None,
        by: str = "total",
        scale: str = "q",
        *,
        age_bands: Sequence[int] = AGE_BANDS,
        year_bands: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """Return the errors on the test years.

        Parameters
        ----------
        measure : str or list of str, optional
            Such as "mse", "mape", "deviance" or "crps"; docs/validation.md lists them. By default, all.
        by : str, default "total"
            total, fold, population, age, age_band, year, year_band or horizon.
        scale : {"q", "m", "log-m"}, default "q"
            What the errors are measured on.
        age_bands : list of int, default (50,)
            The last age of each band but the final one.
        year_bands : list of int, optional
            The same for years.

        Returns
        -------
        pandas.DataFrame
            A row for each model and group, and a column for each measure. `attrs["notes"]` says why any is blank.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.scores("mape", by="age_band", age_bands=[74]).round(3)
                model  age_band   mape
        0  lc-poisson  up to 74  0.046
        1  lc-poisson   over 74  0.021
        2   no-change  up to 74  0.043
        3   no-change   over 74  0.030
        """
        table = self._run.scores(measure, by, scale, age_bands=age_bands, year_bands=year_bands)
        table.attrs["notes"] = notes_on_blanks(table, self._run.scorer)
        return table

    def league(self, measure: str = "mse", scale: str = "q") -> pd.DataFrame:
        """Return the models from best to worst on one measure.

        Parameters
        ----------
        measure : str, default "mse"
            Such as "mse", "mape", "deviance" or "crps"; docs/validation.md lists them.
        scale : {"q", "m", "log-m"}, default "q"
            What the errors are measured on.

        Returns
        -------
        pandas.DataFrame
            model, rank, the measure, the shares of folds, horizons and populations won, the mean and standard
            deviation over populations, and status. `within_noise` says whether the gap to the best could be chance;
            it is missing where too few folds can tell.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.league("mape")[["rank", "model", "mape", "fold_wins"]].round(3)
           rank       model   mape  fold_wins
        0     1  lc-poisson  0.034        0.5
        1     2   no-change  0.037        0.5
        """
        league = self._run.league(measure, scale)
        issue(lambda: [warning for warning in league.attrs["warnings"] if warning not in self.warnings])
        return league

    def ranks(self, scale: str = "q") -> pd.DataFrame:
        """Return each model's rank on each measure.

        Parameters
        ----------
        scale : {"q", "m", "log-m"}, default "q"
            What the errors are measured on.

        Returns
        -------
        pandas.DataFrame
            A row for each model, and a column for each measure; 1 is best.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.ranks()[["model", "mse", "mape", "crps"]]
                model  mse  mape  crps
        0  lc-poisson    1     1     1
        1   no-change    2     2     2
        """
        return self._run.ranks(scale)

    def wins(self, measure: str = "mse", by: str = "horizon", scale: str = "q") -> pd.DataFrame:
        """Return the share of the folds that each model wins in each group.

        Parameters
        ----------
        measure : str, default "mse"
            Such as "mse", "mape", "deviance" or "crps"; docs/validation.md lists them.
        by : str, default "horizon"
            A grouping of `scores`.
        scale : {"q", "m", "log-m"}, default "q"
            What the errors are measured on.

        Returns
        -------
        pandas.DataFrame
            model, the group, and share.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.wins().query("horizon == 5")
                model  horizon  share
        4  lc-poisson        5    1.0
        9   no-change        5    0.0
        """
        return self._run.wins(measure, by, scale)

    def coverage(self) -> pd.DataFrame:
        """Return how many of the observed rates fell inside the bands.

        Returns
        -------
        pandas.DataFrame
            model, nominal and actual, at levels from 10% to 99%. It is empty for a backtest without bands.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.coverage().query("nominal == 0.95").round(2)
                 model  nominal  actual
        9   lc-poisson     0.95    0.88
        20   no-change     0.95    0.96
        """
        return self._run.coverage()

    def expectancy_errors(self) -> pd.DataFrame:
        """Return the absolute relative error of the ten-year truncated cohort life expectancy at 60, 70 and 80.

        Returns
        -------
        pandas.DataFrame
            model, fold, population, age and error. It is empty unless a fold tests ten years in a row on single ages.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest("lc-poisson", data, mc.Fixed(train=30, horizon=10))
        >>> contest.expectancy_errors()[["age", "error"]].round(4)
           age   error
        0   60  0.0007
        1   70  0.0005
        2   80  0.0022
        """
        return self._run.expectancy_errors()

    def fold_table(self) -> pd.DataFrame:
        """Return what each model did on each fold.

        Returns
        -------
        pandas.DataFrame
            model, fold, train, test, converged and failure, on a row for each index with its process.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.fold_table()[["fold", "train", "test", "process"]].head(2)
           fold      train       test                 process
        0     1  1980-1999  2000-2004  random walk with drift
        1     2  1980-2004  2005-2009  random walk with drift
        """
        return self._run.fold_table()

    def parameters(self, model: str) -> pd.DataFrame:
        """Return one model's parameters on every fold.

        Parameters
        ----------
        model : str
            One of `models`.

        Returns
        -------
        pandas.DataFrame
            fold, and the columns of `Fit.parameters`. It is empty for an average, and without bands.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> contest.parameters("lc-poisson").query("parameter == 'b' and at == 65")[["fold", "value"]].round(3)
             fold  value
        35      1  0.037
        115     2  0.044
        200     3  0.042
        290     4  0.042
        """
        return self._run.parameters(model)

    def predictions(self, model: str) -> pd.DataFrame:
        """Return one model's predicted rates beside the observed ones, in every test cell.

        Parameters
        ----------
        model : str
            One of `models`.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, qx, mx, qx_observed, mx_observed and fold.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> cells = contest.predictions("lc-poisson")
        >>> cells.query("year == 2019 and age == 65")[["fold", "qx", "qx_observed"]].round(4)
             fold     qx  qx_observed
        575     4  0.009       0.0096
        """
        return self._run.predictions(model)

    @takes_settings(View, only=("measure", "scale"))
    def plot(self, figure: str = "by", **view: Unpack[ViewKeywords]) -> "Figure":
        """Draw the models' errors, as the dashboard does.

        Parameters
        ----------
        figure : str, default "by"
            "by" has the panels "by-age", "by-year", "by-horizon" and "by-population". The others are "ranks", "wins"
            and "coverage".
        **view
            The measure and the scale.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it; elsewhere, call its `show` or `write_html`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
        >>> contest = mc.backtest(["lc-poisson", "no-change"], data, mc.Expanding(train=20, horizon=5))
        >>> [line.name for line in contest.plot("by-horizon", measure="mape").data]
        ['lc-poisson', 'no-change']
        """
        return plot_backtest(self._run, figure, view)


@takes_settings(FitOptions, ForecastOptions)
def backtest(
    models: Models,
    data: MortalityData,
    scheme: Splitter,
    *,
    bands: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[FitAndForecastKeywords],
) -> Backtest:
    """Refit each model on each fold's training years, and keep its predictions for the test years.

    Parameters
    ----------
    models : list of str or Model
        Anything that `forecast` takes. Add "no-change" as a yardstick.
    data : MortalityData
        From `load`, `read` or `from_arrays`.
    scheme : Fixed, Expanding, Rolling, Sliding, ToEnd, Blocked or Repeated
        How the years are split. Years in `exclude_years` neither train nor test.
    bands : bool, default True
        False is faster: it keeps the central rates only, without bands, parameters or processes.
    executor : object with a ``submit`` method, optional
        Such as a process pool or a Dask client. The numbers are the same on it.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. An exception from it stops the work.
    **options
        The settings of a fit and of a forecast, for every model.

    Returns
    -------
    Backtest
        Read its `warnings`; they are also issued as `MortalityWarning`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))
    >>> contest = mc.backtest(["lc-poisson", "cbd", "no-change"], data, mc.Expanding(train=20, horizon=5))
    >>> contest.league("mape")[["rank", "model", "mape"]].round(3)
       rank       model   mape
    0     1  lc-poisson  0.034
    1     2   no-change  0.037
    2     3         cbd  0.061
    """
    if not isinstance(scheme, Splitter):
        raise MortalityError(f"The scheme must be a splitter, such as Expanding(train=8, horizon=5); got {scheme!r}.")
    fit, forecast = split_options(options)
    # Without either, the backtest runs on whatever its caller runs on.
    context = running_on(executor, progress) if executor or progress else nullcontext()
    with context:
        result = Backtest(run_backtest(forecasters_of(models), checked_data(data), scheme, fit, forecast, bands))
    issue(lambda: result.warnings)
    return result
