"""A Study as a Python script."""

from typing import Any

from mortality_core._util.version import __version__
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.recipes.fitting import as_stored
from mortality_core.settings.base import Options
from mortality_core.study.document import (
    EXPORTED_DATA,
    OWN_BOOK,
    OWN_OPENING_BOOK,
    StudyDocument,
    name_today,
    splitter_of,
)

# A call whose arguments are longer than this gets a line for each.
_LONGEST_ARGUMENTS = 69


def script(study: StudyDocument, data: MortalityData) -> str:
    """Return a script that loads the data, checks their fingerprint, and prints the Study's main results."""
    model = repr(name_today(study, study.model))
    options = _changed(study.fit) | _changed(study.forecast)
    lines = [f"import mortality_core as mc  # written by Mortality Lab {__version__}", ""]
    if data.simulated:
        lines.append("# Simulated data, not real mortality.")
    if data.source:
        lines.append(f"# Source: {data.source}.")
    lines += [
        f"data = {_loading(study)}.{_call('select', **_changed(study.selection))}",
        f"assert data.fingerprint == {data.fingerprint!r}",
        "",
        f"fit = {_call('mc.fit', model, 'data', **_changed(study.fit))}",
        "print(fit.criteria())",
        f"forecast = {_call('mc.forecast', model, 'data', horizon=study.horizon, **options)}",
        "print(forecast.to_frame())",
    ]
    if study.validation:
        scheme = splitter_of(study, data)
        rivals = [name_today(study, name) for name in study.validation.models]
        backtest = _call("mc.backtest", repr(rivals), "data", f"mc.{scheme!r}", **options)
        lines += [f"backtest = {backtest}", "print(backtest.league())"]
    if study.valuation:
        terms = dict(study.valuation)
        lines += [f"values = {_call('mc.values', 'forecast', risk=True, **terms)}", "print(values.T)"]
        if not study.valuation.year or study.valuation.year > data.years[-1]:
            stress = _call("mc.stress", "forecast", **(terms | _changed(study.stress)))
            lines.append(f"print({stress}.to_string())")
    lines += _lines_on_further_inputs(study)
    return "\n".join(lines) + "\n"


def whole_run(study: StudyDocument, *without: str) -> str:
    """Return the statement that runs the whole Study, without these of its sections."""
    document = study.model_dump(mode="json", exclude_defaults=True, exclude={"format", "fingerprint", *without})
    return f"results = {_call('mc.Study', **document)}.run()"


def _loading(study: StudyDocument) -> str:
    if study._is_on_builtin:
        return _call("mc.load", repr(study.data[0]))
    answers = {} if study.data == (EXPORTED_DATA,) else _changed(as_stored(study.read))
    return _call("mc.read", *map(repr, study.data), **answers)


def _lines_on_further_inputs(study: StudyDocument) -> list[str]:
    """Return the lines that print a table for each of the records, the standard table, the pension and the book."""
    tables = []
    if study.records:
        tables.append("portfolio/ratios")
    elif study.standard:
        tables.append("forecast/standard")
    if study.rating:
        tables.append("factors/tests")
    if study.pension:
        tables.append("pension/bases")
    if study.book:
        tables.append("book/bases")
    if study.year_end:
        tables.append("year_end/steps")
    if not tables:
        return []
    lines = [""]
    if OWN_BOOK in study.book:
        lines.append(f"# No export holds the book. Save yours as {OWN_BOOK}.")
    if OWN_OPENING_BOOK in study.opening_book:
        lines.append(f"# Save the opening book as {OWN_OPENING_BOOK}.")
    if study.rating and EXPORTED_DATA in study.records:
        lines.append(
            "# No export holds the records, which the rating factors need. Name your own file under `records`."
        )
    # A pension and a book are valued on the contest's models too.
    needless = ["summary"] if study.pension or study.book else ["summary", "validation"]
    lines.append(whole_run(study, *needless))
    return lines + [f"print(results.table({name!r}))" for name in tables]


def _changed(options: Options) -> dict[str, Any]:
    return options.model_dump(exclude_defaults=True)


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    """Return a call as source code. Each keyword's value goes through repr, so a user's text is always a literal."""
    parts = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    on_one_line = ", ".join(parts)
    if len(on_one_line) <= _LONGEST_ARGUMENTS:
        return f"{function}({on_one_line})"
    return f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"
