"""What each part knows beside its tables, as one frozen class for each part.

    results.facts(ForecastFacts).left_out

A text keeps its marked fields, and a warning or a note is a `Finding`, in memory and in storage alike. The HTTP API
gives the same facts as plain JSON, by `Facts.as_json`.
"""

from enum import Enum, auto
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, SerializationInfo

from mortality_core._util.findings import Finding
from mortality_core._util.stored_messages import Stored, restored, stored
from mortality_core._util.version import __version__
from mortality_core.fitting.fitted import Panel

_FOR_STORAGE = "for storage"
# A contest's own warnings are those of its ranking on this scale and measure.
_USUAL_RANKING = ("q", "mse")


def _read_text(value: Stored) -> str:
    return value if isinstance(value, str) else restored(value)


def _read_finding(value: Stored) -> Finding:
    text = _read_text(value)
    return text if isinstance(text, Finding) else Finding(text)


def _written(text: str, info: SerializationInfo) -> Any:
    return stored(text) if info.context == _FOR_STORAGE else str(text)


# A sentence or a name that may have marked fields. A page shows it through `reporting.wording.in_words`.
Text = Annotated[str, PlainValidator(_read_text), PlainSerializer(_written)]
KeptFinding = Annotated[Finding, PlainValidator(_read_finding), PlainSerializer(_written)]


class InJson(Enum):
    """The mark of a field that `Facts.as_json` does not always give."""

    UNLESS_EMPTY = auto()
    NEVER = auto()


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)


class Facts(_Frozen):
    """What every part has. A part that was refused has these facts alone."""

    # The part's name, for a class that belongs to one part.
    part: ClassVar[str] = ""

    # The version of Mortality Lab that computed the part.
    version: str = __version__
    # Why the part was refused.
    error: Annotated[Text | None, InJson.UNLESS_EMPTY] = None
    warnings: list[KeptFinding] = []
    # All that a reader of the numbers should know, the warnings included.
    notes: list[KeptFinding] = []
    # What must stand beside the numbers wherever they appear, such as that the records are simulated.
    stamps: Annotated[list[KeptFinding], InJson.NEVER] = []
    # What the numbers rest on, in words. For the fit of an average, it says which member's fit this is.
    explanation: Annotated[Text, InJson.NEVER] = ""
    # What the part concludes, in words. Only a portfolio has any.
    conclusions: Annotated[list[Text], InJson.NEVER] = []

    @property
    def unsettled_models(self) -> list[str]:
        """The models behind the part that did not converge."""
        return []

    def warnings_for(self, scale: str, measure: str) -> list[Finding]:
        """Return the warnings for a reader who ranks on this scale and measure. Only a contest's depend on those."""
        return list(self.warnings)

    def fields(self) -> dict[str, Any]:
        """Return the fields that were given a value, by name, so that a subclass can be made from them."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def but(self, **changes: Any) -> Self:
        """Return a copy with these fields changed."""
        return type(self)(**self.fields() | changes)

    def as_json(self) -> dict[str, Any]:
        """Return the plain dictionary that the HTTP API gives."""
        names = {name for name in self._known_fields() if self._is_in_json(name)}
        return self.model_dump(mode="json", by_alias=True, include=names)

    def for_storage(self) -> dict[str, Any]:
        """Return JSON from which `model_validate` makes the same facts, with their marks and remedies."""
        return self.model_dump(mode="json", include=self._known_fields(), context=_FOR_STORAGE)

    def _known_fields(self) -> set[str]:
        """Return the fields that were given a value. What an earlier release did not store is not among them."""
        return self.model_fields_set | {"version", "notes"}

    def _is_in_json(self, name: str) -> bool:
        marks = type(self).model_fields[name].metadata
        if InJson.UNLESS_EMPTY in marks:
            return bool(getattr(self, name))
        return InJson.NEVER not in marks


class FitFacts(Facts):
    """The facts of the part 'fit'. For 'auto' and for an average, `model` is the member that was fitted."""

    part: ClassVar[str] = "fit"

    model: str
    title: str
    # Where the model was published.
    source: str
    formula: str
    # What the formula predicts, such as 'log m'.
    response: str
    likelihood: str
    converged: bool
    deviance: float
    log_likelihood: float
    # The two counts are fractions if years are weighted.
    n_parameters: int | float
    n_cells: int | float
    aic: float
    # It is None if there are too few cells for it.
    aicc: float | None
    bic: float
    # The in-sample errors by name. One that is not finite is None.
    measures: dict[str, float | None]
    # How each parameter is shown, by its name.
    factors: dict[str, Annotated[Panel, PlainSerializer(Panel._asdict)]]
    # Each population's cluster, counted from 1, by its label.
    clusters: dict[str, int]

    @property
    def unsettled_models(self) -> list[str]:
        return [] if self.converged else [self.model]


class ShockFacts(_Frozen):
    """A shock that a forecast rests on."""

    years: list[int]
    warning: KeptFinding


class SizedShockFacts(ShockFacts):
    """A shock beside which the forecast was made again without it."""

    # The relative change that the shock makes to the deaths of `in_year`, on the latest exposure.
    effect: float
    in_year: int = Field(validation_alias="in", serialization_alias="in")


class ProjectionFacts(Facts):
    """What the parts 'forecast', 'tables' and 'summary' all know of the forecast behind them."""

    model: str
    converged: bool
    explanation: Text = ""
    # The figures that the explanation quotes, each after what it is. Releases up to 1.1 stored none.
    figures: Annotated[list[tuple[Text, float]], InJson.NEVER] = []
    # The years that the fit left out.
    left_out: list[int] = []
    # The years that other models leave out when they are set beside this one.
    set_apart: list[int] = []
    # The years that count in part, each with its weight.
    year_weights: Annotated[list[tuple[int, float]], InJson.UNLESS_EMPTY] = []
    # The yearly fall that the trend runs into, by age. It is empty for a model with no long-term rate.
    long_term: Annotated[list[float], InJson.UNLESS_EMPTY] = []
    # Whether that rate comes, wholly or in part, from the table of other countries.
    long_term_uses_world: Annotated[bool, InJson.NEVER] = False
    shock: Annotated[SizedShockFacts | ShockFacts | None, InJson.UNLESS_EMPTY] = None

    @property
    def unsettled_models(self) -> list[str]:
        return [] if self.converged else [self.model]


class ForecastFacts(ProjectionFacts):
    """The facts of the part 'forecast'."""

    part: ClassVar[str] = "forecast"

    # The heaviest member of an average, counted from 1 as in the table of indices.
    leading_member: int = 1
    # Whether any index is projected as a random walk with drift.
    has_a_walk_with_drift: Annotated[bool, InJson.NEVER] = False
    # The name of the standard table that is laid over the forecast.
    standard: Annotated[Text | None, InJson.UNLESS_EMPTY] = None


class ValuationFacts(ProjectionFacts):
    """What the parts 'tables' and 'summary' both know: the life that they value."""

    year: int
    age: int


class TablesFacts(ValuationFacts):
    """The facts of the part 'tables'."""

    part: ClassVar[str] = "tables"


class PandemicFacts(_Frozen):
    """The pandemic's years in the data, and whether the model takes an excess out of them."""

    years: list[int]
    has_excess: bool


class SummaryFacts(ValuationFacts):
    """The facts of the part 'summary'."""

    part: ClassVar[str] = "summary"

    # The first leading population's annuity on Lee-Carter, if that is another model and could be fitted.
    lee_carter: Annotated[float | None, InJson.UNLESS_EMPTY] = None
    # Why there is no backtest of values.
    no_record: Annotated[Text, InJson.UNLESS_EMPTY] = ""
    pandemic: Annotated[PandemicFacts | None, InJson.UNLESS_EMPTY] = None


class ValidationFacts(Facts):
    """The facts of the part 'validation'."""

    part: ClassVar[str] = "validation"

    scheme: str
    # The number of folds.
    folds: int
    models: list[str]
    # The models that did not converge on some fold.
    unsettled: list[str] = []
    # The warnings that concern one ranking alone, by scale and then by measure.
    ranking_warnings: Annotated[dict[str, dict[str, list[KeptFinding]]], InJson.NEVER] = {}
    # The next three hold, with their marks, the texts of three columns. A model with nothing to say has no entry.
    # The column 'status' of the league, by model.
    statuses: Annotated[dict[str, Text], InJson.NEVER] = {}
    # The column 'status' of the criteria, by model.
    criteria_statuses: Annotated[dict[str, Text], InJson.NEVER] = {}
    # The column 'failure' of the folds, by model and then by the fold's number.
    failures: Annotated[dict[str, dict[int, Text]], InJson.NEVER] = {}

    @property
    def unsettled_models(self) -> list[str]:
        return list(self.unsettled)

    def warnings_on_ranking(self, scale: str, measure: str) -> list[Finding]:
        """Return the warnings that concern this ranking alone."""
        return list(self.ranking_warnings.get(scale, {}).get(measure, []))

    def warnings_for(self, scale: str, measure: str) -> list[Finding]:
        """Return the contest's warnings, with those of this ranking in place of the usual ranking's."""
        on_usual_ranking = self.warnings_on_ranking(*_USUAL_RANKING)
        general = [warning for warning in self.warnings if warning not in on_usual_ranking]
        return [*general, *self.warnings_on_ranking(scale, measure)]


class _StampedFacts(Facts):
    """The facts of a part whose JSON has its stamps, as one text."""

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"stamp": " ".join(self.stamps)}


class PortfolioFacts(_StampedFacts):
    """The facts of the part 'portfolio'."""

    part: ClassVar[str] = "portfolio"

    # The names of the records, and of the basis that they are compared with.
    portfolio: str
    basis: Text
    # The places whose mortality that basis has, if it names any.
    population: Annotated[str, InJson.UNLESS_EMPTY] = ""
    # The model behind that basis, unless it is a standard table.
    model: Annotated[str | None, InJson.UNLESS_EMPTY] = None
    converged: bool
    conclusions: list[Text] = Field(default=[], serialization_alias="findings")
    # The own table's method, and why it was taken. Both are empty if no own table could be made.
    method: Annotated[str | None, InJson.UNLESS_EMPTY] = None
    explanation: Annotated[Text, InJson.UNLESS_EMPTY] = ""

    @property
    def unsettled_models(self) -> list[str]:
        return [self.model] if self.model and not self.converged else []


class FactorFacts(PortfolioFacts):
    """The facts of the part 'factors'. `basis` is the reference, and there is no method."""

    part: ClassVar[str] = "factors"


class BasisFacts(_Frozen):
    """One row of the table 'bases': the basis's name, and the warnings that it has beyond the leading basis's."""

    name: Text
    doubts: list[KeptFinding]


class ValueFacts(_StampedFacts):
    """What the parts 'pension' and 'book' both know."""

    # The names of the leading basis, and of the rate or curve that discounts.
    basis: Text
    interest: Text
    # The year of the first payment.
    year: int
    model: str
    converged: bool
    # The basis and the interest that the waterfall starts from, if there is one.
    earlier: Annotated[Text | None, InJson.UNLESS_EMPTY] = None
    # One for each row of the table 'bases', in its order.
    bases: Annotated[list[BasisFacts], InJson.NEVER] = []

    @property
    def unsettled_models(self) -> list[str]:
        return [] if self.converged else [self.model]


class PensionFacts(ValueFacts):
    """The facts of the part 'pension'."""

    part: ClassVar[str] = "pension"

    # The member's sex. It is empty if the data have none.
    member: str


class BookFacts(ValueFacts):
    """The facts of the part 'book'."""

    part: ClassVar[str] = "book"

    # The book's name, and its valuation date.
    book: str
    date: str
    # What the owner must know before sharing, if a group holds so few policies that someone could be recognised.
    small_cells: KeptFinding | None = None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"small_cells": str(self.small_cells or "")}


class SideFacts(_Frozen):
    """One of a year-end's two valuations."""

    date: str
    book: str
    # The answers with which the book was read.
    answers: dict[str, Any]
    # The basis as the library names it; the name that a person gave it, if any; what it is, in plain words; and its
    # checksum, if it is saved.
    basis: Text
    name: str
    kind: str
    checksum: str
    has_spouse_basis: bool
    converged: bool
    # The flat rate, or else the curve's name.
    interest: float | None
    curve: str


class YearEndFacts(_StampedFacts):
    """The facts of the part 'year_end'."""

    part: ClassVar[str] = "year_end"

    scheme: str
    opening: SideFacts
    closing: SideFacts
    # The settings beside the bases that the figures rest on, where they are not the defaults.
    settings: dict[str, str | int | float]
    small_cells: KeptFinding | None = None


FACTS_OF_PART: dict[str, type[Facts]] = {
    kind.part: kind
    for kind in (
        FitFacts,
        ForecastFacts,
        ValidationFacts,
        TablesFacts,
        PensionFacts,
        PortfolioFacts,
        FactorFacts,
        BookFacts,
        YearEndFacts,
        SummaryFacts,
    )
}
