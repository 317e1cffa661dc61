"""Every setting of an analysis as one validated JSON document. Users hold it as a `Study`, which can also run it."""

import json
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mortality_core._util.errors import DataError, MortalityError, unknown
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.law import law_named
from mortality_core.data.archive import FORMAT, WITH_INPUTS
from mortality_core.data.builtin import BUILTIN, load
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes.fitting import as_stored
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.ensembles.old_rules.first_auto import FirstRecommendation
from mortality_core.ensembles.old_rules.second_auto import SecondRecommendation
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.sample import SAMPLE
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.models.catalogue import AUTO, AUTO_RULES, FIRST_AUTO, SECOND_AUTO, TODAYS_RULE
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import MAX_HORIZON, ForecastOptions
from mortality_core.settings.pensions import BIRTH_YEAR, Pension, Pricing
from mortality_core.settings.portfolio import Portfolio
from mortality_core.settings.rating import Rating
from mortality_core.settings.selection import Selection
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.validation import Validation
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.year_end import RiskMargin, YearEnd
from mortality_core.study.backtest_run import years_with_data
from mortality_core.validation.splitters import SCHEMES, Splitter

EXPORTED_DATA = "data.zip"
# A book goes into no export. Its owner saves it under this name, to run an exported Study again.
OWN_BOOK = "book.csv"
OWN_OPENING_BOOK = "opening-book.csv"
SECTIONS: dict[str, type[Options]] = {
    "selection": Selection,
    "fit": FitOptions,
    "forecast": ForecastOptions,
    "validation": Validation,
    "valuation": Valuation,
    "stress": Stresses,
    "portfolio": Portfolio,
    "rating": Rating,
    "pension": Pension,
    "pricing": Pricing,
    "risk_margin": RiskMargin,
    "year_end": YearEnd,
}


class StudyDocument(Options):
    """The settings of a Study. `Study` describes each of them."""

    format: Literal[1, 2] = Field(
        default=1, description="The version of this document's layout: 2 if it names further inputs, or a pension."
    )
    data: Names = setting(("spain",), "A built-in name, or files.", min_length=1, label="Data set", panel=Panel.DATA)
    read: ReadOptions = ReadOptions()
    selection: Selection = Selection()
    fingerprint: str | None = Field(default=None, description="If given, the selected data must have this SHA-256.")
    model: str = setting("additive", "A model, an average of models, or auto.", panel=Panel.MODEL)
    auto_rule: Literal[1, 2, 3] = setting(
        TODAYS_RULE,
        "Which rule 'auto' stands for. A Study that was stored with release 1.0 has 1, and with release 1.1 it has 2.",
        label="The automatic model's rule",
        panel=Panel.MODEL,
        choices={1: "That of release 1.0", 2: "That of release 1.1", 3: "Today's"},
        when=lambda form: form.study.auto_rule != TODAYS_RULE,
    )
    fit: FitOptions = FitOptions()
    forecast: ForecastOptions = ForecastOptions()
    horizon: int = setting(20, "Forecast steps.", ge=1, le=MAX_HORIZON, label="Forecast horizon", panel=Panel.MODEL)
    validation: Validation | None = None
    valuation: Valuation | None = None
    stress: Stresses = Stresses()
    records: Names = setting((), "Files of policy records, or 'sample'.", panel=Panel.PORTFOLIO)
    read_records: RecordAnswers = RecordAnswers()
    standard: Names = setting(
        (),
        "A standard table's files, a saved basis, or a law. It is laid over the forecast, and is the portfolio's basis "
        "in its place.",
        label="Standard table",
        panel=Panel.MODEL,
    )
    read_standard: TableAnswers = TableAnswers()
    portfolio: Portfolio = Portfolio()
    rating: Rating | None = None
    pension: Pension | None = None
    book: Names = setting((), "Files of policies to value, or 'sample'.", panel=Panel.BOOK)
    read_book: BookAnswers = BookAnswers()
    curve: Names = setting(
        (),
        "A file of spot rates, at which a pension or a book is discounted in place of the flat rate.",
        max_length=1,
        label="Interest curve",
        panel=Panel.CONTRACT,
    )
    read_curve: CurveAnswers = CurveAnswers()
    pricing: Pricing = Pricing()
    risk_margin: RiskMargin = RiskMargin()
    opening_book: Names = setting(
        (),
        "Files of the book as it stood on an earlier date, or 'sample'. With them the Study explains the change since.",
        label="Last year's book",
        panel=Panel.OPENING,
    )
    opening_curve: Names = setting(
        (), "The file of that date's spot rates.", max_length=1, label="Last year's curve", panel=Panel.OPENING
    )
    opening_standard: Names = setting(
        (),
        "That date's basis: a saved basis, a standard table's files, or a law.",
        label="Last year's basis",
        panel=Panel.OPENING,
    )
    read_opening_book: BookAnswers | None = None
    read_opening_curve: CurveAnswers | None = None
    read_opening_standard: TableAnswers | None = None
    year_end: YearEnd | None = None
    summary: bool = Field(default=False, description="Add the first page's values, and a short backtest of them.")

    @model_validator(mode="before")
    @classmethod
    def _keeps_its_rule(cls, given: Any) -> Any:
        """Give the first release's rule to a Study that uses 'auto', and was written out with a format but no rule."""
        if not isinstance(given, dict) or given.get("format") != FORMAT or "auto_rule" in given:
            return given
        contest = given.get("validation")
        rivals = contest.get("models") if isinstance(contest, dict) else None
        if not isinstance(rivals, list | tuple):
            rivals = [rivals]
        if AUTO in [given.get("model"), *rivals]:
            return given | {"auto_rule": 1}
        return given

    @model_validator(mode="before")
    @classmethod
    def _keeps_its_calendar(cls, given: Any) -> Any:
        """Go by the year of birth in a Study of pensions that release 1.1 wrote out, which has no risk margin."""
        if not isinstance(given, dict) or given.get("format") != WITH_INPUTS or "risk_margin" in given:
            return given
        pricing = given.get("pricing", {})
        if not isinstance(pricing, dict) or not (given.get("book") or given.get("pension")):
            return given
        return given | {"pricing": {"calendar": BIRTH_YEAR} | pricing}

    @model_validator(mode="after")
    def _has_its_year_end(self) -> Self:
        if self.opening_book and self.year_end is None:
            object.__setattr__(self, "year_end", YearEnd())
        return self

    @model_validator(mode="after")
    def _has_its_factors(self) -> Self:
        """Give the usual settings of the rating factors to a Study that values on them."""
        if self.rating is None and "factors" in (self.pricing.basis, self.pricing.versus):
            object.__setattr__(self, "rating", Rating())
        return self

    @model_validator(mode="after")
    def _has_its_format(self) -> Self:
        """Set the format. Without further inputs a Study stays in the first."""
        further = (
            "rating",
            "records",
            "standard",
            "pension",
            "book",
            "curve",
            "year_end",
            "opening_standard",
            "opening_curve",
        )
        has_more = any(getattr(self, field) for field in further)
        object.__setattr__(self, "format", WITH_INPUTS if has_more else FORMAT)
        return self

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        return get_forecaster(name).name

    @field_validator("validation")
    @classmethod
    def _known_models_and_schemes(cls, contest: Validation | None) -> Validation | None:
        if contest is None:
            return None
        models = tuple(dict.fromkeys(get_forecaster(name).name for name in contest.models))
        for scheme in (contest.scheme, *contest.other_schemes):
            if scheme not in SCHEMES:
                raise ValueError(unknown("scheme", scheme, SCHEMES))
        return contest.model_copy(update={"models": models})

    def but(self, **changes: Any) -> Self:
        """Return a copy with changes. Another selection has other data, so it drops the fingerprint."""
        changed = super().but(**changes)
        if changed.selection != self.selection and "fingerprint" not in changes:
            return changed.model_copy(update={"fingerprint": None})
        return changed

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        try:
            return cls.of(json.loads(text))
        except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
            raise MortalityError(f"The Study is not valid JSON: {error}.") from None

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    @property
    def _is_on_builtin(self) -> bool:
        return len(self.data) == 1 and self.data[0] in BUILTIN

    def _portable(self) -> Self:
        """Return the Study for an export. Files and uploads mean nothing elsewhere, so it names the exported data."""
        files = {
            "data": not self._is_on_builtin,
            "records": self.records not in ((), (SAMPLE,)),
            "standard": bool(self.standard) and not law_named(self.standard[0]),
            "curve": bool(self.curve),
            "opening_standard": bool(self.opening_standard) and not law_named(self.opening_standard[0]),
            "opening_curve": bool(self.opening_curve),
        }
        names = {name: EXPORTED_DATA for name, is_a_file in files.items() if is_a_file}
        books = {"book": OWN_BOOK, "opening_book": OWN_OPENING_BOOK}
        return self.but(
            **names, **{name: file for name, file in books.items() if getattr(self, name) not in ((), (SAMPLE,))}
        )

    def load_data(self, folder: str | Path = ".") -> MortalityData:
        return self._data_read_with(as_stored(self.read), folder)

    def _data_read_with(self, answers: ReadOptions, folder: str | Path = ".") -> MortalityData:
        if self._is_on_builtin:
            return load(self.data[0])
        paths = tuple(Path(folder) / name for name in self.data)
        if len(paths) == 1 and not paths[0].exists():
            raise DataError(
                f"There is no file '{self.data[0]}', and no built-in data set of that name: {', '.join(BUILTIN)}."
            )
        return Reading(answers).read(paths)

    def selected(self, data: MortalityData) -> MortalityData:
        """Return the Study's selection from the whole data set, and check it against the fingerprint."""
        selection = self.selection
        if data.fingerprint == self.fingerprint:
            # Exported data are selected already, and lack the named populations that had nothing in those years.
            selection = selection.but(
                populations=[name for name in selection.populations if holds_population(data, name)]
            )
        part = data.select(**dict(selection))
        if self.fingerprint not in (None, part.fingerprint):
            # Release 1.1 did not look for a total among over 200 populations.
            part = replace(part, total=None)
        if self.fingerprint not in (None, part.fingerprint):
            raise DataError(
                "These are not the data that the Study was run on: the fingerprint differs. Remove it to run anyway."
            )
        return part


def holds_population(data: MortalityData, name: str) -> bool:
    """Tell whether the data have a population of this name or code."""
    try:
        return bool(data.find(name))
    except DataError:
        return False


def name_today(study: StudyDocument, name: str) -> str:
    """Return a model's name in this release. An older Study's 'auto' is today's 'auto-1' or 'auto-2'."""
    return AUTO_RULES[study.auto_rule] if name == AUTO else name


def forecaster_of(study: StudyDocument, name: str) -> Forecaster:
    """Return the forecaster that the Study means by this name. An older rule keeps the name that it had."""
    old_rules: dict[str, Forecaster] = {FIRST_AUTO: FirstRecommendation(name), SECOND_AUTO: SecondRecommendation(name)}
    return old_rules.get(name_today(study, name)) or get_forecaster(name)


def rivals_of(study: StudyDocument) -> tuple[str, ...]:
    """Return the models of the Study's contest, if it has one."""
    return study.validation.models if study.validation else ()


def splitter_of(study: StudyDocument, data: MortalityData, scheme: str | None = None) -> Splitter:
    """Return the scheme of the Study's contest, or another with the same settings, for the selected data."""
    contest = study.validation or Validation()
    years = len(years_with_data(data, study.fit))
    kind = SCHEMES[scheme or contest.scheme]
    settings = dict(contest) | contest.lengths(years) | {"seed": study.forecast.seed}
    return kind(**{field.name: settings[field.name] for field in fields(kind)})
