"""The source of mortality_core/settings/keywords.py. An editor reads keywords' types only from written-out classes."""

from pathlib import Path

from mortality_core.actuarial.bases.answers import StandardAnswers
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.reporting.view import View
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import settings_in
from mortality_core.settings.documenting import type_text
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.pensions import Pension
from mortality_core.settings.portfolio import Comparing, Counting, Graduating, Observed
from mortality_core.settings.rating import Label, Rating
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.settings.year_end import BoardNames, RiskMargin

KEYWORDS = Path(__file__).parents[1] / "mortality_core" / "settings" / "keywords.py"
_CLASSES: dict[str, type[Options]] = {
    "ReadKeywords": ReadOptions,
    "FitKeywords": FitOptions,
    "ForecastKeywords": ForecastOptions,
    "ValuationKeywords": Valuation,
    "ScenarioKeywords": Stresses,
    "PastValueKeywords": ValueBacktest,
    "ViewKeywords": View,
    "RecordKeywords": RecordAnswers,
    "StandardKeywords": StandardAnswers,
    "CountingKeywords": Counting,
    "ComparingKeywords": Comparing,
    "GraduatingKeywords": Graduating,
    "ObservedKeywords": Observed,
    "RatingKeywords": Rating,
    "LabelKeywords": Label,
    "BookKeywords": BookAnswers,
    "PensionKeywords": Pension,
    "RiskMarginKeywords": RiskMargin,
    "NameKeywords": BoardNames,
}
# What a validator accepts beside the declared type.
_ALSO = {"columns": " | Sequence[str]", "recipe": " | str | PathLike[str]"}
_HEAD = '''"""The settings as typed keywords, so that an editor completes and checks them.

Do not edit: `python -m docs.generate` writes this file from the declarations.
"""

# fmt: off
# ruff: noqa: E501

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict
'''
_COMBINED = """class FitAndForecastKeywords(FitKeywords, ForecastKeywords, total=False):
    pass


class TableKeywords(ReadKeywords, StandardKeywords, total=False):
    pass


class ExperienceKeywords(CountingKeywords, ComparingKeywords, total=False):
    pass


class OwnTableKeywords(ExperienceKeywords, GraduatingKeywords, total=False):
    pass


class FactorKeywords(RatingKeywords, ObservedKeywords, total=False):
    pass


class BoardKeywords(NameKeywords, RiskMarginKeywords, ScenarioKeywords, total=False):
    pass


class StressKeywords(ValuationKeywords, ScenarioKeywords, total=False):
    pass


class ValueBacktestKeywords(PastValueKeywords, FitAndForecastKeywords, total=False):
    pass
"""


def _class(name: str, options: type[Options]) -> str:
    lines = [f"class {name}(TypedDict, total=False):"]
    for setting in settings_in(options):
        kind = type_text(setting.annotation) + (_ALSO.get(setting.name, "") if options is ReadOptions else "")
        lines += [f"    {setting.name}: {kind}", f'    """{setting.description}"""']
    return "\n".join(lines) + "\n"


def keywords_source() -> str:
    return "\n\n".join([_HEAD, *(_class(name, options) for name, options in _CLASSES.items()), _COMBINED])
