"""A Study, and its results."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd
from pydantic import ConfigDict

from mortality_core._util.findings import Finding
from mortality_core._util.parallel import Executor, Progress, running_on
from mortality_core.api.books import Book, policies_of
from mortality_core.api.maps import boundaries_in
from mortality_core.api.records import Records, lives_of
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.exposure import count_exposure
from mortality_core.reporting.exports.report import report
from mortality_core.reporting.exports.script import script
from mortality_core.reporting.exports.workbook import workbook
from mortality_core.reporting.exports.xtbml import xtbml
from mortality_core.reporting.pages import cards_for
from mortality_core.reporting.plots import figure_of
from mortality_core.reporting.view import View
from mortality_core.settings.base import Options
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import ViewKeywords
from mortality_core.study.document import EXPORTED_DATA, OWN_BOOK, OWN_OPENING_BOOK, StudyDocument
from mortality_core.study.inputs import NO_INPUTS, Inputs, load_inputs
from mortality_core.study.storage import read_results, results_to_bytes
from mortality_core.study.study_run import StudyRun, run_study

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Results:
    """A Study with its data and its tables. Made by `Study.run` or `Results.load`.

    Attributes
    ----------
    study : Study
        What was run, with the data's fingerprint.
    data : MortalityData
        The selected data.

    Examples
    --------
    >>> import mortality_core as mc
    >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
    >>> results = study.run()
    >>> results
    Results(fit, forecast; 2 populations, years 1980-2019, ages 60-89, given as life table)
    """

    def __init__(self, run: StudyRun) -> None:
        self._run = run
        self.study = Study.of(dict(run.study))
        self.data = run.data

    def __repr__(self) -> str:
        return f"Results({', '.join(self._run.parts)}; {self.data.describe()})"

    @property
    def table_names(self) -> list[str]:
        """The names that `table` takes: a part, then a table.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.table_names[-3:]
        ['forecast/rates', 'forecast/indices', 'forecast/improvements']
        """
        return self._run.table_names

    @property
    def errors(self) -> dict[str, str]:
        """The parts that could not be computed, and why.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> study.but(valuation={"age": 40}).run().errors
        {'tables': 'There is no table from age 40: the rates start at age 60.'}
        """
        return {part: str(error) for part, error in self._run.errors.items()}

    @property
    def warnings(self) -> list[Finding]:
        """The findings of all parts on which numbers are unsafe. Each table has those of its own part in `attrs`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.warnings
        []
        """
        return self._run.warnings

    @property
    def notes(self) -> list[Finding]:
        """Everything that a reader of the numbers should know.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Study(data="spain-simulated", selection={"sex": "male"}).run().notes[0]
        'Simulated data, not real mortality.'
        """
        return self._run.notes

    def table(self, name: str) -> pd.DataFrame:
        """Return one table.

        Parameters
        ----------
        name : str
            One of `table_names`.

        Returns
        -------
        pandas.DataFrame
            `attrs` has its part's warnings.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.table("forecast/rates").query("year == 2039 and age == 65")[["sex", "qx"]].round(4)
                 sex      qx
        575     male  0.0107
        1175  female  0.0073
        """
        return self._run.table(name)

    @takes_settings(View)
    def figures(
        self, page: str, *, boundaries: str | Path | None = None, **view: Unpack[ViewKeywords]
    ) -> "dict[str, Figure]":
        """Return the figures of one of the dashboard's pages.

        Parameters
        ----------
        page : str
            The page's name in lower case, such as "fit", "forecast" or "map".
        boundaries : str or Path, optional
            For the map, a file of your own boundaries.
        **view
            What to look at, such as highlight and at_age.

        Returns
        -------
        dict
            Each plotly figure by its name.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> list(results.figures("forecast", at_age=80))
        ['rate-fan', 'index-k', 'ratios', 'improvements']
        """
        cards = cards_for(page, self._run, View.of(view), boundaries_in(boundaries))
        issue(lambda: [warning for card in cards for warning in card.warnings])
        return {card.name: figure_of(card) for card in cards if card.figure}

    def to_excel(self, path: str | Path) -> None:
        """Write a workbook: q by single age, by year and by year of birth; values, parameters, scores and settings.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.to_excel("mortality.xlsx")
        """
        Path(path).write_bytes(workbook(self._run))

    def to_html(self, path: str | Path) -> None:
        """Write a report that needs no network, and prints on A4: conclusion, data, method, backtest and values.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.to_html("report.html")
        """
        Path(path).write_text(report(self._run), encoding="utf-8")

    def to_xtbml(self, path: str | Path) -> None:
        """Write q by single age and year as XTbML, for valuation systems: a zip with a file for each population.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> study.run().to_xtbml("xtbml.zip")
        """
        Path(path).write_bytes(xtbml(self._run))

    def to_python(self) -> str:
        """Return a script that gives the same numbers.

        Returns
        -------
        str
            Python source.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> print(results.to_python().splitlines()[-2])
        forecast = mc.forecast('lc-poisson', data, horizon=20)
        """
        return script(self.study, self.data)

    def to_bytes(self) -> bytes:
        return results_to_bytes(self._run)

    def save(self, path: str | Path) -> None:
        """Write the Study, its data and every table as a zip archive, which later releases open too.

        Parameters
        ----------
        path : str or Path
            The file to write.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.save("results.zip")
        """
        Path(path).write_bytes(self.to_bytes())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open stored results, without recomputing.

        Parameters
        ----------
        path : str or Path
            An archive from `save`, `mortality run` or the dashboard.

        Returns
        -------
        Results

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> results = study.run()
        >>> results.save("results.zip")
        >>> mc.Results.load("results.zip").study.model
        'lc-poisson'
        """
        return cls(read_results(path))


def _first_paragraph(schema: dict[str, Any]) -> None:
    """Cut a Study's description in the HTTP API to its first paragraph, since the rest concerns Python."""
    schema["description"] = schema.get("description", "").partition("\n\n")[0]


class Study(StudyDocument):
    """Every setting of an analysis, as one JSON document. The same Study, data and seed give the same numbers.

    It always fits and forecasts. It validates and values if it has those sections. docs/library.md lists each
    section's settings.

    Parameters
    ----------
    format : int, default 1
        The version of the document's layout. It is 2, by itself, if the Study names further inputs or a pension.
    data : str or list of str, default "spain"
        A built-in name, or files.
    read : dict, optional
        The keywords of `read`.
    selection : dict, optional
        The keywords of `MortalityData.select`.
    fingerprint : str, optional
        If given, the selected data must have this SHA-256.
    model : str, default "additive"
        A name that `forecast` takes.
    auto_rule : {1, 2, 3}, default 3
        Which rule "auto" stands for. A Study that release 1.0 stored has 1, which is "auto-1"; one of 1.1 has 2.
    fit : dict, optional
        The keywords of `fit`.
    forecast : dict, optional
        The keywords of `Fit.forecast`.
    horizon : int, default 20
        Forecast steps.
    validation : dict, optional
        The models that compete, and the scheme with its settings.
    valuation : dict, optional
        The keywords of `values`.
    stress : dict, optional
        The scenarios' sizes, as `stress` takes them. They go with `valuation`.
    records : str or list of str, optional
        Files of policy records, or "sample". With them it makes an experience study and an own table.
    read_records : dict, optional
        The keywords of `read_records`.
    standard : str or list of str, optional
        A standard table's files, a saved basis, or a law such as "makeham:0.00022,2.7e-6,1.124". It is laid over the
        forecast, and is the portfolio's basis in the forecast's place.
    read_standard : dict, optional
        The keywords of `read_basis`.
    portfolio : dict, optional
        The keywords of `own_table`.
    rating : dict, optional
        The factors' keywords of `rating_factors`. With it the Study fits factors, and values a book on them.
    pension : dict, optional
        The contract of `value_pension`. With it the Study values one pension, at the age and interest of `valuation`.
    book : str or list of str, optional
        Files of policies, or "sample". With them it values the book; the results hold sums only.
    read_book : dict, optional
        The keywords of `read_book`.
    curve : str, optional
        A file of spot rates, which takes the flat rate's place for the pension and the book.
    read_curve : dict, optional
        The keywords of `read_curve`.
    pricing : dict, optional
        The book's date and groups; and for it and the pension, the basis and what that is compared with.
    risk_margin : dict, optional
        The keywords of `capital`, for the book.
    opening_book : str or list of str, optional
        The book on an earlier date, or "sample". With it the Study makes a year-end; the results hold sums only.
    opening_curve : str, optional
        That date's curve.
    opening_standard : str or list of str, optional
        That date's basis, as `standard` takes it.
    read_opening_book, read_opening_curve, read_opening_standard : dict, optional
        How those three are read; by default as the closing ones are.
    year_end : dict, optional
        The opening date and flat rate, what became of ids that vanish, and the names for the board's pages.
    summary : bool, default False
        Add what the dashboard opens on: the leading populations' values, and a short backtest of them.

    Examples
    --------
    >>> import mortality_core as mc
    >>> study = mc.Study(
    ...     data="usa",
    ...     selection={"sex": "male", "years": (1980, 2019)},
    ...     model="lc-poisson",
    ...     valuation={"age": 65, "cohort": True, "paths": 1000},
    ... )
    >>> study.run().table("tables/values")[["life_expectancy", "annuity_due"]].round(1)
       life_expectancy  annuity_due
    0             19.4         16.1
    """

    model_config = ConfigDict(json_schema_extra=_first_paragraph)

    @classmethod
    def of(cls, values: Any) -> Self:
        """Make a Study from a dict. Unlike the constructor, it raises `MortalityError` with a sentence for each fault.

        Parameters
        ----------
        values : dict
            The constructor's keywords.

        Returns
        -------
        Study

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Study.of({"data": "usa", "horizon": "long"})
        Traceback (most recent call last):
        mortality_core.MortalityError: horizon: give a whole number; got 'long'.
        """
        return super().of(values)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Make a Study from JSON.

        Parameters
        ----------
        text : str or bytes
            The document. What it leaves out has its default.

        Returns
        -------
        Study

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Study.from_json('{"data": "usa", "forecast": {"look_back": 30}}').forecast.look_back
        30
        """
        return super().from_json(text)

    def to_json(self) -> str:
        """Return the document, with every default spelled out.

        Returns
        -------
        str
            What `from_json`, `mortality run` and the HTTP API take.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> mc.Study.from_json(study.to_json()) == study
        True
        """
        return super().to_json()

    def but(self, **changes: Any) -> Self:
        """Return a copy with changes. Another selection has other data, so it drops the fingerprint.

        Parameters
        ----------
        **changes
            The constructor's keywords. A section is replaced whole.

        Returns
        -------
        Study

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> study.but(model="cbd", horizon=30).model
        'cbd'
        """
        return super().but(**changes)

    def load_data(self, folder: str | Path = ".") -> MortalityData:
        """Load the whole data set that the Study names, before the selection.

        Parameters
        ----------
        folder : str or Path, default "."
            Where its files are.

        Returns
        -------
        MortalityData

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> study.load_data()
        MortalityData(usa: 2 populations, years 1933-2022, ages 0-110+, given as life table)
        """
        return super().load_data(folder)

    def run(
        self,
        data: MortalityData | None = None,
        *,
        records: Records | None = None,
        book: Book | None = None,
        opening_book: Book | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Results:
        """Fit and forecast; and validate and value, if it has those sections.

        A step that an earlier run has made from the same inputs is not made again. So after a change of interest, no
        model is refitted.

        Parameters
        ----------
        data : MortalityData, optional
            In place of the data that it names. The selection still applies.
        records : Records, optional
            In place of the records that it names. The results hold their aggregates only.
        book, opening_book : Book, optional
            In place of the books that it names. The results hold their sums only.
        executor : object with a ``submit`` method, optional
            Such as a process pool or a Dask client. The numbers are the same on it.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. An exception from it stops the work.

        Returns
        -------
        Results
            A part that cannot be computed is in its `errors`, and spoils no other.

        Examples
        --------
        >>> import mortality_core as mc
        >>> study = mc.Study(data="usa", model="lc-poisson", selection={"ages": (60, 89), "years": (1980, 2019)})
        >>> contest = study.but(validation={"models": ["lc-poisson", "no-change"]})
        >>> contest.run().table("validation/league").query("scale == 'q' and measure == 'mse'")[["rank", "model"]]
           rank       model
        0     1  lc-poisson
        1     2   no-change
        """
        # The results' own Study must not name inputs that it was not run on.
        on_other_data = data is not None and self._is_on_builtin and data.name != self.data[0]
        study = self.but(data=EXPORTED_DATA) if on_other_data else self
        given = NO_INPUTS
        if records is not None:
            study = study.but(records=EXPORTED_DATA)
            given = Inputs(count_exposure(lives_of(records), self.portfolio), lives=lives_of(records))
        if book is not None:
            study = study.but(book=OWN_BOOK)
            given = given._replace(book=policies_of(book))
        if opening_book is not None:
            study = study.but(opening_book=OWN_OPENING_BOOK)
            given = given._replace(opening_book=policies_of(opening_book))
        whole = data or self.load_data()
        with running_on(executor, progress):
            results = Results(run_study(study, whole, load_inputs(study, given=given)))
        issue(lambda: results.warnings)
        return results


# `help` would otherwise open with every field's limits and validators. Building the class later would undo this.
Study.model_rebuild()
Study.__signature__ = inspect.Signature(
    [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default={} if isinstance(value, Options) else value)
        for name, value in Study()
    ]
)
