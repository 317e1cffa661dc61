"""The fields in which a page takes a reader's answers. `layouts/answers.py` draws them, and reads them back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mortality_core.experience.reading.answers import ROLES
from mortality_core.pensions.reading.answers import BOOK_ROLES
from mortality_core.rows.date_spellings import ORDERS
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Setting, settings_in


class AnswerField(NamedTuple):
    """The control for one answer. An answer that is a dictionary gets a control for each of its keys."""

    label: str
    # The captions of a drop-down list, by their values. Without choices the answer is typed.
    choices: Mapping[Any, str] = {}
    # Whether it is shown even if it was neither asked nor answered.
    is_always_shown: bool = False
    # Whether a key completes the label, as in 'Column Age'. Other keys name a table, and stand in brackets.
    takes_key: bool = False
    # The caption of the empty choice, and the answer that a key gets when its control is emptied.
    empty_caption: str = "As the file says"
    when_emptied: str = ""
    # Whether a key's label also gives its number of rows.
    shows_counts: bool = False
    # Whether its proposal overrules a doubt, so that the page does not urge the user to confirm it.
    overrules: bool = False


class Section(NamedTuple):
    """Some fields under a heading, by the names of their answers."""

    title: str
    fields: Mapping[str, AnswerField]
    is_folded: bool = False


def form_of(answers: type[Options]) -> list[Section]:
    """Return a form with a field for each setting of a class of answers."""
    fields = {
        setting.name: AnswerField(setting.caption, _choices_of(setting), is_always_shown=True)
        for setting in settings_in(answers)
    }
    return [Section("How it is written", fields)]


def _choices_of(setting: Setting) -> dict[Any, str]:
    if setting.choices:
        return {value: words if isinstance(words, str) else words[0] for value, words in setting.choices.items()}
    if setting.is_switch:
        return {"false": "No", "true": "Yes"}
    return {value: str(value).replace("-", " ").capitalize() for value in setting.allowed}


_QUANTITIES = {
    "q": "q, probability of death",
    "m": "m, central death rate",
    "p": "p, probability of survival",
    "lx": "lx, survivors",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "january-population": "Population on 1 January",
}
# The roles of a table's labels and of its values, as its columns and the marks on its grid have them.
LABEL_ROLES = {
    "age": "Ages",
    "year": "Years",
    "sex": "Sexes",
    "population": "Population names",
    "birth-year": "Years of birth",
    "duration": "Policy years",
    "measure": "Names of measures",
    "code": "Population codes",
}
VALUE_ROLES = _QUANTITIES | {"ax": "ax, years lived by those who die", "value": "Values, not sure which"}
_SEXES = {"male": "Males", "female": "Females", "total": "Both sexes"}
_TABLE_ROLES = (
    LABEL_ROLES
    | VALUE_ROLES
    | {"ignore": "Ignore"}
    | {sex: f"Values, {caption.lower()}" for sex, caption in _SEXES.items()}
    | {f"{role}:{sex}": f"{VALUE_ROLES[role].split(',')[0]}, {sex}" for role in (*_QUANTITIES, "ax") for sex in _SEXES}
)
_SCALES = {1: "As they are", 100: "Per cent", 1000: "Per 1,000", 10000: "Per 10,000", 100000: "Per 100,000"}
_DECIMAL_MARKS = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
_SCRIPTS = {
    "utf-8": "Unicode",
    "utf-16": "Unicode",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
}
_ENCODINGS = {encoding: f"{script} ({encoding})" for encoding, script in _SCRIPTS.items()}

_OF_A_TABLE = {
    "measure": AnswerField("Unnamed values are", _QUANTITIES, is_always_shown=True),
    "per": AnswerField("Rates are given", _SCALES, is_always_shown=True),
    "decimal": AnswerField("Decimal mark", _DECIMAL_MARKS, is_always_shown=True),
    "encoding": AnswerField("Encoding", _ENCODINGS, is_always_shown=True),
    "single_ages": AnswerField(
        "Ages such as 60, 65, 70", {"false": "Start age groups", "true": "Are single ages"}, is_always_shown=True
    ),
    "year": AnswerField("Year of the table", is_always_shown=True),
    "years_are": AnswerField(
        "Years are", {"calendar": "Calendar years", "birth": "Years of birth"}, is_always_shown=True
    ),
    "q_covers": AnswerField(
        "An age group's q is for", {"group": "The whole group", "year": "One year"}, is_always_shown=True
    ),
    "duration": AnswerField("Select table: policy year", is_always_shown=True),
    "ages_are": AnswerField("Select table: rows are by", {"entry": "Age at entry", "attained": "Attained age"}),
    "unusual": AnswerField("Data unlike human mortality", {"ask": "Ask", "keep": "Keep them"}, overrules=True),
    "columns": AnswerField("Column", _TABLE_ROLES, takes_key=True),
    "sexes": AnswerField("Sex written", _SEXES, takes_key=True),
}
_OF_A_STANDARD = {
    "table": AnswerField("Table"),
    "scale": AnswerField("Improvements"),
    "base_year": AnswerField("Base year"),
    "formula": AnswerField("Over n years, q is multiplied by", {"exponential": "exp(−i n)", "compound": "(1 − i)ⁿ"}),
}
DATA_FORM = [Section("Units, year and encoding", _OF_A_TABLE, is_folded=True)]
STANDARD_FORM = [Section("Units, year and encoding", _OF_A_TABLE | _OF_A_STANDARD, is_folded=True)]

_CURVE_UNITS = {
    "fraction": "Fractions",
    "percent": "Per cent",
    "basis-points": "Basis points",
    "discount-factor": "Discount factors",
}
CURVE_FORM = [Section("How it is written", {"unit": AnswerField("The curve's numbers are", _CURVE_UNITS)})]


def _form_of_rows(roles: Mapping[str, str], further_fields: dict[str, AnswerField]) -> list[Section]:
    """Return the form of records or of a book, whose columns can have these roles."""
    statuses = AnswerField("Status", {"death": "A death", "other": "Not a death"}, takes_key=True, shows_counts=True)
    # A column that had a role, and is then not used, must not get the role back from its header.
    columns = AnswerField("Column", roles, takes_key=True, empty_caption="Not used", when_emptied="ignore")
    sexes = {"male": "Male", "female": "Female", "unknown": "Unknown: leave out"}
    writing = {
        "sexes": AnswerField("Sex written", sexes, takes_key=True),
        "dates": AnswerField("Dates are written", {order: words.capitalize() for order, words in ORDERS.items()}),
        "stored_dates": AnswerField(
            "Dates stored as dates are", {"right": "Right", "swapped": "Swapped, day for month"}
        ),
        "decimal": AnswerField("Decimal mark", _DECIMAL_MARKS),
        "encoding": AnswerField("Encoding", _ENCODINGS),
    }
    return [
        Section("Which statuses are a death", {"statuses": statuses}),
        Section("What each column holds", {"columns": columns}),
        Section("How it is written", writing | further_fields),
    ]


RECORDS_FORM = _form_of_rows(
    ROLES,
    {
        "without_status": AnswerField(
            "Lives with no status", {"alive": "Not dead", "dead": "All dead", "skip": "Leave out"}
        ),
        "repeats": AnswerField(
            "Overlapping records of one id", {"once": "Counts once", "keep": "Counts in each row"}, is_always_shown=True
        ),
    },
)
BOOK_FORM = _form_of_rows(
    BOOK_ROLES,
    {
        "frequency": AnswerField("Payments a year"),
        "amounts": AnswerField(
            "An amount is", {"year": "A year's pension", "month": "A month's", "payment": "One payment"}
        ),
        "units": AnswerField(
            "Unit", {"fraction": "Fractions", "percent": "Per cent", "years": "Years", "months": "Months"}
        ),
    },
)
