"""The settings and inputs in which two studies differ, under the captions of their controls."""

from typing import Any

import pandas as pd

from mortality_core._util.errors import listing
from mortality_core.reporting.conclusion import forecast_facts_of, long_term_rates
from mortality_core.reporting.wording import data_title, title_of
from mortality_core.settings.declaration import Setting, settings_in
from mortality_core.settings.parsers import as_text
from mortality_core.study.document import SECTIONS, name_today
from mortality_core.study.study_run import StudyRun

_QUOTED_AGES = (65, 75, 85, 95)


def text_of_setting(setting: Setting, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, dict) and (choice := setting.choices.get("" if value is None else value)):
        return choice if isinstance(choice, str) else choice[0]
    if value is None or value == ():
        return setting.placeholder or ("none" if value == () else "the usual")
    if setting.types == [tuple[int, int]]:
        return "-".join(map(str, value))
    return f"{value * 100:g}" if setting.percent else as_text(value).replace(",", ", ")


def settings_in_words(results: StudyRun) -> dict[str, str]:
    """All that bears on its values."""
    study, data, inputs = results.study, results.data, results.inputs
    found = {
        "Data": f"{data_title(data.name)}: {data.describe()}",
        "Model": title_of(name_today(study, study.model)),
        "Forecast horizon": str(study.horizon),
    }
    sections = [
        "selection",
        "fit",
        "forecast",
        "valuation",
        *["portfolio"] * bool(study.records),
        *["pricing"] * bool(study.book),
    ]
    for name in sections:
        section = getattr(study, name) or SECTIONS[name]()
        for setting in settings_in(SECTIONS[name]):
            if setting.name not in ("ages", "years") or name != "selection":
                found.setdefault(setting.caption, text_of_setting(setting, getattr(section, setting.name)))
    if study.forecast.order is None:
        # Its box shows an example, and not a default.
        del found[next(own.caption for own in settings_in(SECTIONS["forecast"]) if own.name == "order")]
    if left_out := forecast_facts_of(results).get("left_out"):
        found["Years left out"] = listing(left_out, 30)
    found["Populations"] = listing(dict.fromkeys(population.name for population in data.populations), 60)
    rates = long_term_rates(results, _QUOTED_AGES)
    found |= {f"Long-term improvement as applied, at {ages}": rate for ages, rate in rates.items()}
    named = {"Records": inputs.cells, "Standard table": inputs.standard, "Interest curve": inputs.curve}
    found |= {caption: own.name for caption, own in named.items() if own}
    return found | ({"Book": results.parts["book"].facts["book"]} if results.has("book") else {})


def differences(then: StudyRun, now: StudyRun) -> pd.DataFrame:
    old, new = settings_in_words(then), settings_in_words(now)
    rows = [(name, old.get(name, "–"), new.get(name, "–")) for name in old | new if old.get(name) != new.get(name)]
    changed = {name for name, *_ in rows}
    if then.data.fingerprint != now.data.fingerprint and not changed & {"Data", "Sex", "Populations"}:
        rows.append(("The data's numbers", "as they were", "revised"))
    for caption, kind in {
        "Records": "records",
        "Standard table": "standard",
        "Interest curve": "curve",
        "Book": "book",
    }.items():
        if getattr(then.study, kind) != getattr(now.study, kind) and caption not in changed:
            rows.append((caption, old.get(caption, "–"), "another upload of that name"))
    if then.versions != now.versions:
        rows.append(("Version of Mortality Lab", then.versions, now.versions))
    return pd.DataFrame(rows, columns=["Setting", "Pinned", "Now"])
