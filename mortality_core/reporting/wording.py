"""The library's messages as the dashboard and the report say them: titles for code names, and remedies as settings.

Messages name settings as Python and the command line take them, so that one text serves every door.
"""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from mortality_core._util.errors import listing
from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.models.catalogue import AUTO, CATALOGUE, FIRST_AUTO, SECOND_AUTO, TODAYS_RULE
from mortality_core.settings.declaration import settings_in
from mortality_core.study.document import SECTIONS

_TITLES = {name: re.sub(r", (.*)", r" (\1)", model.title) for name, model in CATALOGUE.items()} | {
    AUTO: "Automatic model",
    FIRST_AUTO: "Automatic model of release 1.0",
    SECOND_AUTO: "Automatic model of release 1.1",
    "spain": "Spain",
    "spain-simulated": "Simulated Spain",
    "usa": "United States",
    "rw-drift": "random walk with drift",
    "auto-arima": "automatic ARIMA",
}
_NAME = re.compile(
    rf"(?<![\w./'“-])({'|'.join(sorted(_TITLES, key=len, reverse=True))})(?![\w/”-]|\.\w|'(?!s\b)| trend)"
)
_FLAGS = {
    "encoding": "“Encoding”",
    "record-encoding": "“Encoding”",
    "measure": "“Unnamed values are”",
    "per": "“Rates are given”",
    "columns": "the columns' roles",
    "record-columns": "the lists below",
    "book-columns": "the lists below",
    "sexes": "“Sex written”",
    "sheet": "Pointing at its cells",
    "single-ages": "“Ages such as 60, 65, 70”",
}
_PHRASES = {
    r" Answer with --.*": "",
    r", as in 'Born=[^']*'": "",
    r"say so \(--measure [\w-]+\)": "mark it so under “See the cells”",
    r" \((?:\w+=|--)[^()]*\)": "",
    r"use weights='deaths'": "weigh the cells by their deaths",
    r"Set skip_years=\[[^]]*\]": "Leave those years out of the study",
    r"the model 'auto'": "the automatic model",
    r"\bauto lets": "the automatic model lets",
    r"of bootstrap=0": "with no bootstrap",
    r"the measure 'deviance'": "Poisson deviance",
    rf"{WEIGHTED}(?=\w)": "weighted average of ",
    r"\b(use|as) auto\b(?![-\w])": r"\1 the automatic model",
}


def title_of(name: str) -> str:
    """Of a model, an average of models, or a built-in data set."""
    members = " + ".join(_TITLES.get(member, member) for member in members_of(name))
    return f"Weighted average of {members}" if name.startswith(WEIGHTED) else members


@cache
def _labels() -> dict[str, str]:
    settings = [setting for section in SECTIONS.values() for setting in settings_in(section)]
    return {setting.name: f"“{setting.caption}”" for setting in reversed(settings)}


@lru_cache(1024)
def in_words(text: str) -> str:
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    labels = _labels()

    def of_idle(found: re.Match[str]) -> str:
        return found[1] + ", ".join(labels.get(name, name) for name in found[2].split(", "))

    text = re.sub(r"(The settings? )([\w, ]+?)(?= (?:has|have) no effect)", of_idle, text)
    text = re.sub(r"(?<![\w'./])[a-z]+(?:_[a-z]+)+(?![\w']|\.\w)", lambda found: labels.get(found[0], found[0]), text)
    text = re.sub(r"(?<!\S)--([a-z-]+)", lambda f: _FLAGS.get(f[1]) or labels.get(f[1].replace("-", "_"), f[0]), text)
    return _NAME.sub(lambda found: _TITLES[found[1]], text)


class Remedy(NamedTuple):
    """A button's caption, the keys of the address that it sets, and the page that it opens, if another."""

    caption: str
    changes: dict[str, Any]
    page: str = ""


USE_AUTO = Remedy("Use the automatic model", {"model": AUTO, "average": None, "auto_rule": TODAYS_RULE})
_REMEDIES = {
    r"weights='deaths'": Remedy("Weigh by deaths", {"weights": "deaths"}),
    r"reference='pooled'": Remedy("Follow the data's own trend", {"reference": "pooled"}),
    r"no rates for (men|women)": Remedy("Take both sexes", {"sex": "male,female"}),
    r"jump_off='mean:3'": Remedy("Start from the last three years", {"jump_off": "mean:3"}),
    r"excess_stays=1": Remedy("Keep the excess for good", {"excess_stays_percent": 100}),
    r"bootstrap=0": Remedy("Drop the bootstrap", {"bootstrap": 0}),
    r"the measure 'deviance'": Remedy("Rank on deviance", {"measure": "deviance"}),
    r"Choose ages 50 to 99": Remedy("Take ages 50 to 99", {"ages": [50, 99]}),
    r"Allow a drift": Remedy("Allow a drift", {"drift": True}),
    r"Raise look_back": Remedy("Take the trend from all years", {"look_back": ""}),
    r"long-term rate that you set": Remedy("Take the usual long-term rate", {"long_term_rate_percent": ""}),
    r"Use li-lee-two-stage": Remedy("Use Li-Lee in two stages", {"model": "li-lee-two-stage"}),
    r"Prefer the method credibility": Remedy("Use credibility", {"method": "credibility"}),
    r"(use|such as) auto\b": USE_AUTO,
    r"count every year": Remedy("Count every year", {"exclude_years": [], "year_weights": ""} | USE_AUTO.changes),
    r"(?i)compare (other models|the table of another)|use a simpler model": Remedy("Compare models", {}, "validation"),
}


def remedies_of(warning: str, left_out: Iterable[int], years: tuple[int, int], ages: tuple[int, int]) -> list[Remedy]:
    """`left_out` are the years that are left out already; `years` and `ages` are the selection's ends."""
    found = []
    if named := re.search(r"(exclude_years|skip_years)=\[([\d, ]+)\]", warning):
        already = set(left_out) if named[1] == "exclude_years" else set()
        new = sorted({int(year) for year in named[2].split(",")} - already)
        every = sorted({*already, *new})
        found.append(
            Remedy(f"Leave out {listing(new)}", {named[1]: every if named[1] == "exclude_years" else named[2]})
        )
    if start := re.search(r"Start the study on ([\d-]{10})", warning):
        found.append(Remedy(f"Start the study on {start[1]}", {"from": start[1]}))
    if end := re.search(r"End the data in (\d+)", warning):
        found.append(Remedy(f"End the data in {end[1]}", {"years": [years[0], int(end[1])]}))
    if top := re.search(r"choose ages up to (\d+)", warning):
        found.append(Remedy(f"Take ages up to {top[1]}", {"ages": [ages[0], int(top[1])]}))
    return found + [remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, warning)]


# The gravest first: numbers that are wrong or incomplete, then a trend that is unsafe. All else is doubt.
_GRAVITY = (
    r"No death is recorded|next to no deaths",
    r"did not converge|leaves out|no account of|is dropped|could not be estimated",
    r"(above|below) its trend|a shock|the latest year",
    r"implausibly|reverses|next to no gain|far less than|no further improvement|would have missed|cancel",
)


def by_weight(warnings: Iterable[str]) -> list[str]:
    def rank(warning: str) -> int:
        return next((n for n, pattern in enumerate(_GRAVITY) if re.search(pattern, warning)), len(_GRAVITY))

    return sorted(dict.fromkeys(warnings), key=rank)


def names_a_model(text: str, models: Iterable[str]) -> bool:
    """Other than as a remedy."""
    text = re.sub(r"\b(use|such as) [\w-]+", "", text)
    return any(re.search(rf"(?<![\w+-]){re.escape(model)}(?![\w+-])", text) for model in models)
