"""The settings and inputs in which two studies differ, under the captions of their controls."""

from typing import Any

import pandas as pd

from mortality_core._util.errors import listing
from mortality_core.reporting.card import DASH
from mortality_core.reporting.conclusion import long_term_rates, years_left_out
from mortality_core.reporting.wording import data_title, in_words, title_of
from mortality_core.settings.declaration import Setting, settings_in
from mortality_core.settings.parsers import as_text
from mortality_core.study.document import SECTIONS, StudyDocument, name_today
from mortality_core.study.parts.facts import BookFacts
from mortality_core.study.study_run import StudyRun

_QUOTED_AGES = (65, 75, 85, 95)
# The Study's field for each further input, by the input's caption.
_INPUTS = {"Records": "records", "Standard table": "standard", "Interest curve": "curve", "Book": "book"}


def text_of_setting(setting: Setting, value: Any) -> str:
    """Return a setting's value as its control shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, dict):
        choice = setting.choices.get("" if value is None else value)
        if choice:
            return choice if isinstance(choice, str) else choice[0]
    if value is None:
        return setting.placeholder or "the usual"
    if value == ():
        return setting.placeholder or "none"
    if setting.types == [tuple[int, int]]:
        return "-".join(map(str, value))
    if setting.percent:
        return f"{value * 100:g}"
    return as_text(value).replace(",", ", ")


def settings_in_words(results: StudyRun) -> dict[str, str]:
    """Return all the settings and inputs that bear on the results' values, by their captions."""
    study, data, inputs = results.study, results.data, results.inputs
    texts = {
        "Data": f"{data_title(data.name)}: {data.describe()}",
        "Model": title_of(name_today(study, study.model)),
        "Forecast horizon": str(study.horizon),
    }
    for caption, text in _sections_in_words(study):
        texts.setdefault(caption, text)
    left_out = years_left_out(results)
    if left_out:
        texts["Years left out"] = listing(left_out, 30)
    texts["Populations"] = listing(dict.fromkeys(population.name for population in data.populations), 60)
    for ages, rate in long_term_rates(results, _QUOTED_AGES).items():
        texts[f"Long-term improvement as applied, at {ages}"] = rate
    further_inputs = {"Records": inputs.cells, "Standard table": inputs.standard, "Interest curve": inputs.curve}
    texts |= {caption: in_words(given.name) for caption, given in further_inputs.items() if given}
    if results.has("book"):
        texts["Book"] = results.facts(BookFacts).book
    return texts


def _sections_in_words(study: StudyDocument) -> list[tuple[str, str]]:
    """Return the caption and the value of each setting, in the sections that bear on the Study's values."""
    sections = ["selection", "fit", "forecast", "valuation"]
    if study.records:
        sections.append("portfolio")
    if study.rating:
        sections.append("rating")
    if study.book:
        sections.append("pricing")
    # The data's description has the ages and the years.
    unlisted = {("selection", "ages"), ("selection", "years")}
    if study.forecast.order is None:
        # Its empty box shows an example, and not a default.
        unlisted.add(("forecast", "order"))
    pairs = []
    for section in sections:
        options = getattr(study, section) or SECTIONS[section]()
        for setting in settings_in(SECTIONS[section]):
            if (section, setting.name) not in unlisted:
                pairs.append((setting.caption, text_of_setting(setting, getattr(options, setting.name))))
    return pairs


def differences(pinned: StudyRun, now: StudyRun) -> pd.DataFrame:
    """Return a row for each setting, input or version in which two results differ."""
    before, after = settings_in_words(pinned), settings_in_words(now)
    changed = [caption for caption in before | after if before.get(caption) != after.get(caption)]
    rows = [(caption, before.get(caption, DASH), after.get(caption, DASH)) for caption in changed]
    is_same_selection = {"Data", "Sex", "Populations"}.isdisjoint(changed)
    if is_same_selection and pinned.data.fingerprint != now.data.fingerprint:
        rows.append(("The data's numbers", "as they were", "revised"))
    for caption, field in _INPUTS.items():
        if getattr(pinned.study, field) != getattr(now.study, field) and caption not in changed:
            rows.append((caption, before.get(caption, DASH), "another upload of that name"))
    if pinned.versions != now.versions:
        rows.append(("Version of Mortality Lab", pinned.versions, now.versions))
    return pd.DataFrame(rows, columns=["Setting", "Pinned", "Now"])
