"""What a page looks at. A view changes no result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.drawing import theme
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.study.study_run import StudyRun
from mortality_core.validation.measures import MEASURES, Scale, get_measure

SCALE_TITLES = {"q": "q", "m": "m", "log-m": "log m"}
_USUAL_AGE = 65
# Up to this many populations are all drawn in colour.
_ALL_HIGHLIGHTED = 6


class View(Options):
    """The choice of what to look at in the results.

    A name, age or year that the results do not have gives way to the usual one.
    """

    colour_by: Literal["parameter", "error", "best", "expectancy", "clusters", "observed", "ratio"] | None = setting(
        None, "What the map shows; by default the first that the model has.", panel=Panel.TOOLBAR
    )
    estimate: Literal["crude", "shrunk", "smoothed"] = setting(
        "shrunk",
        "The map's ratio of deaths: as observed, shrunk towards the mean, or smoothed over neighbours.",
        panel=Panel.TOOLBAR,
        choices={
            "crude": ("Crude", "As observed. Small areas have the extremes."),
            "shrunk": ("Shrunk", "The fewer its deaths, the nearer to the mean."),
            "smoothed": ("Smoothed", "The fewer its deaths, the nearer to its neighbours."),
        },
    )
    highlight: Names = setting(
        (),
        "Up to eight populations, by label, to draw in colour. The first is that of bands and heat maps.",
        tip="Up to eight. The first is the one that bands, heat maps, ratios and the life table are for.",
        panel=Panel.TOOLBAR,
        when=lambda form: len(form.data.labels) > 1,
    )
    at_age: int | None = setting(
        None, "The age of figures over the years; by default 65.", label="Age", panel=Panel.TOOLBAR
    )
    at_year: int | None = setting(
        None, "The year of figures over the ages; by default the last.", label="Year", panel=Panel.TOOLBAR
    )
    pooled_years: int = setting(
        1,
        "How many years up to that one are pooled in a map of observed values.",
        label="Years pooled",
        panel=Panel.TOOLBAR,
        choices={1: "1", 3: "3", 5: "5", 10: "10"},
        ge=1,
        le=200,
    )
    rate: Literal["logit", "q", "log-m"] = setting(
        "logit",
        "The scale on which rates are drawn.",
        label="Rates as",
        panel=Panel.TOOLBAR,
        choices={"logit": "logit q", "q": "q", "log-m": "log m"},
    )
    normalisation: Literal["model", "sum", "first"] = setting(
        "model",
        "The constraints under which parameters are shown.",
        label="Normalisation shown",
        choices={"model": "As published", "sum": "Σb = 1, Σk = 0", "first": "b₁ = 1, k₁ = 0"},
    )
    residual: Literal["deviance", "pearson"] = setting(
        "deviance", "The kind of residual.", label="Residuals", choices={"deviance": "Deviance", "pearson": "Pearson"}
    )
    measure: str = setting(
        "mse",
        "The measure on which models are compared.",
        panel=Panel.TOOLBAR,
        choices={name: (measure.title, measure.meaning) for name, measure in MEASURES.items()},
    )
    scale: Scale = setting(
        "q", "What errors are measured on.", label="Errors on", panel=Panel.TOOLBAR, choices=SCALE_TITLES
    )
    by: Literal["age_band", "year_band", "age", "year", "population"] = setting(
        "age_band",
        "What the in-sample errors are grouped by.",
        label="In-sample errors by",
        choices={
            "age_band": "Age band",
            "year_band": "Year band",
            "age": "Age",
            "year": "Year",
            "population": "Population",
        },
    )
    of_model: str | None = setting(
        None, "The model whose folds are shown; by default the best.", label="Details of", panel=Panel.TOOLBAR
    )
    map_sex: str | None = setting(
        None,
        "The sex on the map; by default the first.",
        label="Sex on the map",
        panel=Panel.TOOLBAR,
        when=lambda form: len({population.sex for population in form.data.populations}) > 1,
    )
    join: str | None = setting(
        None,
        "The column of your boundaries that has the populations' names or codes; by default the one that joins best.",
        label="Join by",
        panel=Panel.MAP,
        when=lambda form: form.boundaries and (len(form.boundaries.columns) > 1 or form.view.join),
    )
    level: int | None = setting(
        None,
        "The level of your boundaries, from 0, where areas lie within others; by default the one that joins best.",
        panel=Panel.MAP,
        when=lambda form: form.boundaries and (len(form.boundaries.levels) > 1 or form.view.level),
        ge=0,
    )
    quartiles: bool = setting(False, "Colour the map by quartile.", label="Quartile colours", panel=Panel.MAP)
    reverse: bool = setting(False, "Reverse the map's colours.", label="Reverse colours", panel=Panel.MAP)
    abridged: bool = setting(
        False, "Show the life table in five-year groups.", label="Abridged life table", panel=Panel.TOOLBAR
    )

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, name: str) -> str:
        get_measure(name)
        return name

    def check_against(self, data: MortalityData) -> None:
        """Refuse a population, age or year that the data lack.

        For a caller who typed the view, an error is better than another population's figure.
        """
        for label in self.highlight:
            if label not in data.labels:
                raise MortalityError(unknown("population", label, data.labels))
        if self.at_age is not None:
            data._age_position(self.at_age)
        if self.at_year is not None:
            data._year_position(self.at_year)

    def highlighted(self, data: MortalityData) -> list[str]:
        """Return the labels of the populations to draw in colour."""
        labels = data.labels
        chosen = [label for label in dict.fromkeys(self.highlight) if label in labels]
        if chosen:
            return chosen[: len(theme.PALETTE)]
        if len(labels) <= _ALL_HIGHLIGHTED:
            return list(labels)
        # Take the first, and those of the highest and the lowest mortality: deaths over those at the pooled rates.
        deaths, exposure = (counts.sum(1) for counts in data.counts)
        pooled_rates = ratio(deaths.sum(0), exposure.sum(0), 0.0)
        level = ratio(deaths.sum(1), exposure @ pooled_rates, 1.0)
        return list(dict.fromkeys(labels[row] for row in (0, level.argmax(), level.argmin())))

    def sex_on_the_map(self, data: MortalityData) -> str:
        sexes = [population.sex for population in data.populations]
        return self.map_sex if self.map_sex is not None and self.map_sex in sexes else sexes[0]

    def age_position(self, data: MortalityData) -> int:
        """Return the position of the age group that holds the chosen age."""
        age = _USUAL_AGE if self.at_age is None else self.at_age
        return max(int(np.searchsorted(data.ages, age, "right")) - 1, 0)

    def year_position(self, data: MortalityData) -> int:
        """Return the position of the year nearest to the chosen one."""
        return int(np.abs(data.years - (self.at_year or data.years[-1])).argmin())


@dataclass(frozen=True)
class Scene:
    """Results seen through a view: all that a card is drawn from."""

    results: StudyRun
    view: View
    boundaries: Boundaries | None = None
    # The study that these results are compared with, under its name.
    pinned: tuple[str, StudyRun] | None = None

    @property
    def data(self) -> MortalityData:
        return self.results.data

    def table(self, name: str, **equal: Any) -> pd.DataFrame:
        """Return the rows of a table whose columns have these values."""
        frame = self.results.table(name)
        # pandas would copy them at every step.
        frame.attrs.clear()
        if not equal:
            return frame
        matches = [(frame[column] == value).to_numpy() for column, value in equal.items()]
        return frame[np.all(matches, axis=0)]

    def of_population(self, frame: pd.DataFrame, row: int) -> pd.DataFrame:
        """Return a table's rows for the population at this position in the data."""
        population = self.data.populations[row]
        return frame[(frame["population"] == population.name) & (frame["sex"] == population.sex)]

    def cells(self, name: str, column: str) -> Floats:
        """Return a column of a table of cells, as an array over (population, year, age)."""
        return self.table(name)[column].to_numpy().reshape(len(self.data.populations), -1, len(self.data.ages))

    @cached_property
    def colours(self) -> dict[str, str]:
        """The colours of the highlighted populations, by label."""
        return theme.colours(self.data.labels, self.view.highlighted(self.data))

    @property
    def rows(self) -> list[tuple[int, str, str]]:
        """The highlighted populations' positions, labels and colours."""
        return [(self.data.labels.index(label), label, colour) for label, colour in self.colours.items()]

    @property
    def row(self) -> int:
        """The position of the population that is drawn in figures that have room for one."""
        return self.rows[0][0]

    @property
    def age(self) -> int:
        """The position of the chosen age."""
        return self.view.age_position(self.data)

    @property
    def year(self) -> int:
        """The position of the chosen year."""
        return self.view.year_position(self.data)

    @property
    def measure_title(self) -> str:
        return get_measure(self.view.measure).title_on(self.view.scale)

    def check_measure(self) -> None:
        """Refuse a backtest that was stored before the chosen measure existed."""
        measure = self.view.measure
        if self.results.has("validation") and measure not in self.table("validation/scores"):
            raise MortalityError(
                f"These results were stored without the measure '{measure}'. Choose another, or run them again."
            )
