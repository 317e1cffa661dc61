"""The form for the reader's questions and for the answers given so far, and how it is read back."""

from typing import Any

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.widgets import Component
from mortality_core.experience.reading.answers import ROLES
from mortality_core.experience.reading.dates import ORDERS
from mortality_core.pensions.reading.answers import BOOK_ROLES

QUANTITIES = {
    "q": "q, probability of death",
    "m": "m, central death rate",
    "p": "p, probability of survival",
    "lx": "lx, survivors",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "january-population": "Population on 1 January",
}
LABELS = {
    "age": "Ages",
    "year": "Years",
    "sex": "Sexes",
    "population": "Population names",
    "birth-year": "Years of birth",
    "duration": "Policy years",
    "measure": "Names of measures",
    "code": "Population codes",
}
VALUES = QUANTITIES | {"ax": "ax, years lived by those who die", "value": "Values, not sure which"}
_SEXES = {"male": "Males", "female": "Females", "total": "Both sexes"}
_ROLES = (
    LABELS
    | VALUES
    | {"ignore": "Ignore"}
    | {sex: f"Values, {label.lower()}" for sex, label in _SEXES.items()}
    | {f"{key}:{sex}": f"{VALUES[key].split(',')[0]}, {sex}" for key in (*QUANTITIES, "ax") for sex in _SEXES}
)
_ENCODINGS = {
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
# Each answer's label and choices. Without choices it is typed.
_FORM: dict[str, tuple[str, dict[Any, str]]] = {
    "measure": ("Unnamed values are", QUANTITIES),
    "per": (
        "Rates are given",
        {1: "As they are", 100: "Per cent", 1000: "Per 1,000", 10000: "Per 10,000", 100000: "Per 100,000"},
    ),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "encoding": ("Encoding", {name: f"{script} ({name})" for name, script in _ENCODINGS.items()}),
    "single_ages": ("Ages such as 60, 65, 70", {"false": "Start age groups", "true": "Are single ages"}),
    "year": ("Year of the table", {}),
    "years_are": ("Years are", {"calendar": "Calendar years", "birth": "Years of birth"}),
    "q_covers": ("An age group's q is for", {"group": "The whole group", "year": "One year"}),
    "duration": ("Select table: policy year", {}),
    "ages_are": ("Select table: rows are by", {"entry": "Age at entry", "attained": "Attained age"}),
    "unusual": ("Data unlike human mortality", {"ask": "Ask", "keep": "Keep them"}),
    "columns": ("Column", _ROLES),
    "sexes": ("Sex written", _SEXES),
}
_ONLY_IF_ANSWERED = ("ages_are", "unusual", "columns", "sexes", "table", "scale", "base_year", "formula")
_FORMS: dict[str, dict[str, tuple[str, dict[Any, str]]]] = {
    "data": _FORM,
    "standard": _FORM
    | {
        "table": ("Table", {}),
        "scale": ("Improvements", {}),
        "base_year": ("Base year", {}),
        "formula": ("Over n years, q is multiplied by", {"exponential": "exp(−i n)", "compound": "(1 − i)ⁿ"}),
    },
    "records": {
        "statuses": ("Status", {"death": "A death", "other": "Not a death"}),
        "sexes": ("Sex written", {"male": "Male", "female": "Female", "unknown": "Unknown: leave out"}),
        "without_status": ("Lives with no status", {"alive": "Not dead", "dead": "All dead", "skip": "Leave out"}),
        "dates": ("Dates are written", {order: words.capitalize() for order, words in ORDERS.items()}),
        "stored_dates": ("Dates stored as dates are", {"right": "Right", "swapped": "Swapped, day for month"}),
        "repeats": ("Overlapping records of one id", {"once": "Counts once", "keep": "Counts in each row"}),
        "decimal": _FORM["decimal"],
        "encoding": _FORM["encoding"],
        "columns": ("Column", ROLES),
    },
    "curve": {
        "unit": (
            "The curve's numbers are",
            {
                "fraction": "Fractions",
                "percent": "Per cent",
                "basis-points": "Basis points",
                "discount-factor": "Discount factors",
            },
        )
    },
}
_FORMS["book"] = {key: own for key, own in _FORMS["records"].items() if key not in ("without_status", "repeats")} | {
    "columns": ("Column", BOOK_ROLES),
    "frequency": ("Payments a year", {}),
    "amounts": ("An amount is", {"year": "A year's pension", "month": "A month's", "payment": "One payment"}),
    "units": ("Unit", {"fraction": "Fractions", "percent": "Per cent", "years": "Years", "months": "Months"}),
}


def _proposed(details: dict[str, Any]) -> dict[str, Any]:
    question = details.get("question")
    return dict(details["answers"]) | ({question["option"]: question["proposal"]} if question else {})


def _entries(option: str, answer: Any) -> dict[str, tuple[str | None, Any]]:
    """By the id of its control: the table or column that each answer is for, if not for all, and the answer."""
    if isinstance(answer, dict):
        return {f"{option} {n}": entry for n, entry in enumerate(answer.items())}
    return {option: (None, "true" if answer is True else answer)}


def _form(details: dict[str, Any]) -> dict[str, tuple[str, dict[Any, str]]]:
    """With the choices that came with the question."""
    form, question = dict(_FORMS[details.get("purpose", "data")]), details.get("question", {})
    if choices := question.get("choices"):
        form[question["option"]] = form[question["option"]][0], {choice: choice for choice in choices}
    return form


def _field(details: dict[str, Any], key: str, option: str, subject: str | None, value: Any) -> Component:
    label, choices = _form(details)[option]
    if subject:
        label += (
            " (other tables)"
            if subject == "*"
            else f" {subject}"
            if option in ("columns", "sexes", "statuses")
            else f" ({subject})"
        )
    if option == "statuses" and subject in details.get("counts", ()):
        label += f" ({details['counts'][subject]:,})"
    control: Component = dcc.Input(str(value or ""), id=Kind.ANSWER.of(key), type="text")
    if choices:
        offered = (
            {"": "Not used" if option == "columns" and "questions" in details else "As the file says"}
            | choices
            | ({value: value} if value and value not in choices else {})
        )
        options: list[Any] = [{"value": choice, "label": text} for choice, text in offered.items()]
        control = dcc.Dropdown(
            options, value or "", id=Kind.ANSWER.of(key), clearable=False, searchable=False, maxHeight=320
        )
    return html.Div([html.Label(label, htmlFor=html_id(Kind.ANSWER.of(key))), control], className="field")


def _fields(details: dict[str, Any], option: str, answer: Any) -> list[Component]:
    return [_field(details, key, option, *entry) for key, entry in _entries(option, answer).items()]


def record_fields(details: dict[str, Any]) -> dict[str, list[Component]]:
    """Under their headings: the statuses, the other answers, and every column."""
    answers = {"repeats": "once"} | details["answers"]
    fields = {option: _fields(details, option, answers[option]) for option in _form(details) if answers.get(option)}
    statuses, columns = fields.pop("statuses", []), fields.pop("columns", [])
    others = [field for own in fields.values() for field in own]
    return {"Which statuses are a death": statuses, "What each column holds": columns, "How it is written": others}


def answer_fields(details: dict[str, Any]) -> tuple[list[Component], list[Component]]:
    """The controls for the open question, with its proposal filled in; and the others."""
    answers, asked = _proposed(details), details.get("question", {}).get("option")
    fields = {
        option: _fields(details, option, answers.get(option))
        for option in _form(details)
        if option in answers or option not in _ONLY_IF_ANSWERED
    }
    return fields.pop(asked, []), [field for own in fields.values() for field in own]


def answers_from(form: dict[str, Any], details: dict[str, Any]) -> dict[str, Any]:
    """Answers that have no control, such as the recipe, stay as they were."""
    answers = _proposed(details)
    for option in _form(details):
        entries = _entries(option, answers.pop(option, None))
        given = {subject: form[key] for key, (subject, _) in entries.items() if str(form.get(key) or "").strip()}
        if option == "columns" and "questions" in details:
            # A column that had a role, and is now not used, must not get it back from its header.
            given = {subject: "ignore" for subject, role in entries.values() if role} | given
        if given:
            answers[option] = given.get(None, given)
    return answers
