"""The flags of the settings. They follow from the settings' declarations, so a new setting needs nothing here."""

import inspect
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from mortality_core.actuarial.bases.answers import StandardAnswers
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Setting, settings_in
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.portfolio import Comparing, Counting, Dates, Graduating, Observed
from mortality_core.settings.rating import Label, Rating
from mortality_core.settings.selection import Selection
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.validation import Validation
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.settings.year_end import BoardNames, RiskMargin


@dataclass(frozen=True)
class Flags:
    """The flags of one section of a Study."""

    section: str
    options: type[Options]
    without: tuple[str, ...] = ()

    @property
    def settings(self) -> list[Setting]:
        return [one for one in settings_in(self.options) if one.flag is not None and one.name not in self.without]

    def parameters(self) -> list[inspect.Parameter]:
        """Return the flags as parameters for Typer. None stands for a flag that was not given."""
        return [
            inspect.Parameter(
                self._name(setting),
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[_type(setting) | None, _option(setting)],
            )
            for setting in self.settings
        ]

    def given(self, flags: dict[str, Any]) -> dict[str, Any]:
        """Return the section's settings among a command's flags."""
        values = {}
        for setting in self.settings:
            value = flags.get(self._name(setting))
            if value is not None and value != []:
                values[setting.name] = setting.parse(value) if setting.parse else value
        return values

    def _name(self, setting: Setting) -> str:
        return f"{self.section}_{setting.name}"


READING = Flags("read", ReadOptions)
SELECTION = Flags("selection", Selection)
FITTING = Flags("fit", FitOptions)
PROJECTION = Flags("forecast", ForecastOptions)
VALIDATION = Flags("validation", Validation)
VALUATION = Flags("valuation", Valuation)
STRESSES = Flags("stress", Stresses)
SCENARIOS = Flags("stress", Stresses, without=("one_year",))
RECORDS = Flags("records", RecordAnswers)
BOOK = Flags("book", BookAnswers)
CURVE = Flags("curve", CurveAnswers)
STANDARD = Flags("standard", StandardAnswers)
COUNTING = Flags("counting", Counting)
COMPARING = Flags("comparing", Comparing)
GRADUATING = Flags("graduating", Graduating)
DATES = Flags("observed", Dates)
OBSERVED = Flags("observed", Observed)
RATING = Flags("rating", Rating)
LABEL = Flags("label", Label)
RISK_MARGIN = Flags("risk_margin", RiskMargin)
BOARD = Flags("board", BoardNames)
PAST_VALUES = Flags("past_values", ValueBacktest)


def flag_of(setting: Setting) -> str:
    return setting.flag or "--" + setting.name.replace("_", "-")


def _type(setting: Setting) -> Any:
    """Return the type as which Typer reads a setting's flag."""
    if setting.parse:
        return str
    if setting.is_list:
        return list[str]
    if setting.allowed:
        return type(setting.allowed[0])
    return setting.types[0] if setting.types in ([bool], [int], [float]) else str


def _option(setting: Setting) -> Any:
    flag = flag_of(setting)
    sentences = [setting.description]
    if setting.allowed:
        sentences.append(f"One of: {' '.join(map(str, setting.allowed))}")
    if setting.example:
        sentences.append(f"Such as {setting.example}.")
    if _type(setting) == list[str]:
        sentences.append("Repeatable.")
    if setting.default is True:
        flag = f"{flag}/--no-{flag.removeprefix('--')}"
    if setting.default:
        sentences.append(f"[default: {setting.default}]")
    return typer.Option(flag, help=" ".join(sentences))
