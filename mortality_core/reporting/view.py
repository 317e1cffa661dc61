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
_USUAL_AGE, _ALL_HIGHLIGHTED = 65, 6


class View(Options):
    """A name, age or year that the results do not have gives way to the usual one."""

    colour_by: Literal["parameter", "error", "best", "expectancy", "clusters"] | None = setting(
        None, "What the map shows; by default the first that the model has.", panel=Panel.TOOLBAR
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
    quartiles: bool = setting(False, "Colour the map by quartile.", label="Quartile colours", panel=Panel.TOOLBAR)
    reverse: bool = setting(False, "Reverse the map's colours.", label="Reverse colours", panel=Panel.TOOLBAR)
    abridged: bool = setting(
        False, "Show the life table in five-year groups.", label="Abridged life table", panel=Panel.TOOLBAR
    )

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, name: str) -> str:
        get_measure(name)
        return name

    def check_against(self, data: MortalityData) -> None:
        """For a caller who typed the view: an error is better than another population's figure."""
        for label in self.highlight:
            if label not in data.labels:
                raise MortalityError(unknown("population", label, data.labels))
        if self.at_age is not None:
            data._age_position(self.at_age)
        if self.at_year is not None:
            data._year_position(self.at_year)

    def highlighted(self, data: MortalityData) -> list[str]:
        labels = data.labels
        if chosen := [name for name in dict.fromkeys(self.highlight) if name in labels]:
            return chosen[: len(theme.PALETTE)]
        if len(labels) <= _ALL_HIGHLIGHTED:
            return list(labels)
        # The first, and those of the highest and the lowest mortality.
        deaths, exposure = (counts.sum(1) for counts in data.counts)
        level = ratio(deaths.sum(1), exposure @ ratio(deaths.sum(0), exposure.sum(0), 0.0), 1.0)
        return list(dict.fromkeys(labels[i] for i in (0, level.argmax(), level.argmin())))

    def age_position(self, data: MortalityData) -> int:
        age = _USUAL_AGE if self.at_age is None else self.at_age
        return max(int(np.searchsorted(data.ages, age, "right")) - 1, 0)

    def year_position(self, data: MortalityData) -> int:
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

    def facts(self, part: str) -> dict[str, Any]:
        return self.results.parts[part].facts

    def table(self, name: str, **equal: Any) -> pd.DataFrame:
        """The rows whose columns have these values."""
        frame = self.results.table(name)
        # pandas would copy them at every step.
        frame.attrs.clear()
        if not equal:
            return frame
        matches = [(frame[column] == value).to_numpy() for column, value in equal.items()]
        return frame[np.all(matches, axis=0)]

    def of_population(self, frame: pd.DataFrame, row: int) -> pd.DataFrame:
        population = self.data.populations[row]
        return frame[(frame["population"] == population.name) & (frame["sex"] == population.sex)]

    def cells(self, name: str, column: str) -> Floats:
        """A column of a table of cells, over (population, year, age)."""
        return self.table(name)[column].to_numpy().reshape(len(self.data.populations), -1, len(self.data.ages))

    @cached_property
    def colours(self) -> dict[str, str]:
        """Of the highlighted populations."""
        return theme.colours(self.data.labels, self.view.highlighted(self.data))

    @property
    def rows(self) -> list[tuple[int, str, str]]:
        """The highlighted populations' positions, labels and colours."""
        return [(self.data.labels.index(label), label, colour) for label, colour in self.colours.items()]

    @property
    def row(self) -> int:
        """The population of the figures that have room for one."""
        return self.rows[0][0]

    @property
    def age(self) -> int:
        return self.view.age_position(self.data)

    @property
    def year(self) -> int:
        return self.view.year_position(self.data)

    @property
    def measure_title(self) -> str:
        return get_measure(self.view.measure).title_on(self.view.scale)
