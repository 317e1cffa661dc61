"""A Study as a Python script."""

from typing import Any

from mortality_core._util.version import __version__
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.base import Options
from mortality_core.study.document import EXPORTED_DATA, OWN_BOOK, StudyDocument, name_today, splitter_of


def _changed(options: Options) -> dict[str, Any]:
    return options.model_dump(exclude_defaults=True)


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    """Every value goes through repr, so a user's text is always a literal."""
    parts = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(", ".join(parts)) < 70:
        return f"{function}({', '.join(parts)})"
    return f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def whole_run(study: StudyDocument, *without: str) -> str:
    document = study.model_dump(mode="json", exclude_defaults=True, exclude={"format", "fingerprint", *without})
    return f"results = {_call('mc.Study', **document)}.run()"


def script(study: StudyDocument, data: MortalityData) -> str:
    if study._is_on_builtin:
        source = _call("mc.load", repr(study.data[0]))
    else:
        answers = {} if study.data == (EXPORTED_DATA,) else _changed(study.read)
        source = _call("mc.read", *map(repr, study.data), **answers)
    model = repr(name_today(study, study.model))
    options = _changed(study.fit) | _changed(study.forecast)
    lines = [f"import mortality_core as mc  # written by Mortality Lab {__version__}", ""]
    if data.simulated:
        lines.append("# Simulated data, not real mortality.")
    lines += [
        f"data = {source}.{_call('select', **_changed(study.selection))}",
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
        lines += [f"values = {_call('mc.values', 'forecast', risk=True, **dict(study.valuation))}", "print(values.T)"]
        if not study.valuation.year or study.valuation.year > data.years[-1]:
            lines.append(
                f"print({_call('mc.stress', 'forecast', **dict(study.valuation) | _changed(study.stress))}.to_string())"
            )
    tables = {"portfolio/ratios": study.records, "forecast/standard": study.standard and not study.records}
    tables |= {"pension/bases": study.pension, "book/bases": study.book}  # type: ignore[dict-item]
    if wanted := [name for name, is_wanted in tables.items() if is_wanted]:
        idle = ["summary"] if study.pension or study.book else ["summary", "validation"]
        lines += ["", *([f"# No export holds the book. Save yours as {OWN_BOOK}."] if OWN_BOOK in study.book else [])]
        lines += [whole_run(study, *idle)]
        lines += [f"print(results.table({name!r}))" for name in wanted]
    return "\n".join(lines) + "\n"
