"""The reader of the sentences that releases 1.0 and 1.1 stored, in formats 1 and 2.

Those releases stored no codes, so this module alone finds a message's meaning in its words. The words are frozen, and
so are the lists here: a new warning, model or setting needs no entry.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from mortality_core._util.findings import COMPARE_MODELS, Concerns, Finding, Remedy, Severity, leave_out
from mortality_core._util.messages import Message, Piece, data_name, either, joined, model_name, setting_name

# Longer names come first, so that each is matched whole.
_MODELS = (
    "li-lee-two-stage|lc2-orthogonal|li-lee-poisson|multiplicative|lc2-lognormal|product-ratio|lc-lognormal|"
    "lc2-poisson|converging|lc-poisson|li-lee-svd|li-lee-wls|m-division|p-division|lc-median|lc2-logit|"
    "no-change|additive|lc-logit|m-common|m-double|m-simple|p-common|p-double|p-simple|joint-k|auto-1|"
    "lc-svd|m-one|p-one|acfm|auto|plat|apc|cae|cbd|cfm|m6|m7|rh"
)
_PROCESSES = "rw-drift|auto-arima"
_DATA_SETS = "spain-simulated|spain|usa"
_NAME_STARTS = r"(?<![\w./'“-])"
_NAME_ENDS = r"(?![\w/”-]|\.\w|'(?!s\b)| trend)"
# What a page called the flags that are no setting of a Study.
_FLAGS = {
    "--encoding": "“Encoding”",
    "--record-encoding": "“Encoding”",
    "--measure": "“Unnamed values are”",
    "--per": "“Rates are given”",
    "--columns": "the columns' roles",
    "--record-columns": "the lists below",
    "--book-columns": "the lists below",
    "--sexes": "“Sex written”",
    "--sheet": "Pointing at its cells",
    "--single-ages": "“Ages such as 60, 65, 70”",
}
# What a page said in place of a phrase.
_PHRASES = {
    r" Answer with --.*": "",
    r", as in 'Born=[^']*'": "",
    r"say so \(--measure [\w-]+\)": "mark it so under “See the cells”",
    r" \((?:\w+=|--)[^()]*\)": "",
    r"use weights='deaths'": "weigh the cells by their deaths",
    r"Set skip_years=\[[^]]*\]": "Leave those years out of the study",
    r"the model 'auto'": "the automatic model",
    r"of bootstrap=0": "with no bootstrap",
    r"the measure 'deviance'": "Poisson deviance",
    r"weighted:(?=\w)": "weighted average of ",
    r"(?:(?<=\buse )|(?<=\bas ))auto\b(?![-\w])": "the automatic model",
}
# The marked fields, in the order in which they are looked for.
_FIELDS: dict[str, Callable[[str], Message]] = {
    r"(?:(?<=The setting )|(?<=The settings ))[\w, ]+?(?= ha(?:s|ve) no effect)": lambda names: joined(
        ", ", map(setting_name, names.split(", "))
    ),
    r"(?<![\w'./])[a-z]+(?:_[a-z]+)+(?![\w']|\.\w)": setting_name,
    r"(?<!\S)--[a-z-]+": lambda flag: either(flag, _FLAGS[flag]) if flag in _FLAGS else setting_name(flag),
    f"{_NAME_STARTS}(?:{_MODELS}|{_PROCESSES}){_NAME_ENDS}": model_name,
    f"{_NAME_STARTS}(?:{_DATA_SETS}){_NAME_ENDS}": data_name,
}

_USE_AUTO = Remedy("Use the automatic model", {"model": "auto", "auto_rule": None})
_REMEDIES = {
    r"weights='deaths'": Remedy("Weigh by deaths", {"fit.weights": "deaths"}),
    r"reference='pooled'": Remedy("Follow the data's own trend", {"fit.reference": "pooled"}),
    r"no rates for (men|women)": Remedy("Take both sexes", {"selection.sex": ["male", "female"]}),
    r"jump_off='mean:3'": Remedy("Start from the last three years", {"forecast.jump_off": "mean:3"}),
    r"bootstrap=0": Remedy("Drop the bootstrap", {"forecast.bootstrap": 0}),
    r"the measure 'deviance'": Remedy("Rank on deviance", {"view.measure": "deviance"}),
    r"Choose ages 50 to 99": Remedy("Take ages 50 to 99", {"selection.ages": [50, 99]}),
    r"Allow a drift": Remedy("Allow a drift", {"forecast.drift": True}),
    r"Raise look_back": Remedy("Take the trend from all years", {"forecast.look_back": None}),
    r"long-term rate that you set": Remedy("Take the usual long-term rate", {"forecast.long_term_rate": None}),
    r"Use li-lee-two-stage": Remedy("Use Li-Lee in two stages", {"model": "li-lee-two-stage"}),
    r"Prefer the method credibility": Remedy("Use credibility", {"portfolio.method": "credibility"}),
    r"(use|such as) auto\b": _USE_AUTO,
    r"(?i)compare (other models|the table of another)|use a simpler model": COMPARE_MODELS,
}
_SEVERITIES = {
    r"No death is recorded|next to no deaths|did not converge|leaves out|no account of|is dropped": Severity.GRAVE,
    r"could not be estimated": Severity.GRAVE,
    r"(above|below) its trend|a shock|the latest year|implausibly|reverses|next to no gain": Severity.SERIOUS,
    r"far less than|no further improvement|would have missed|cancel": Severity.SERIOUS,
}
# The codes that today's code acts on. Any other old warning has the code 'old-warning'.
_WARNING_CODES = {
    r"^A few cells decide the ranking": "few-cells-decide",
    r"(above|below) (its|the) trend.*exclude_years": "shock",
}
_NOTE_CODES = {
    r"could recognise a person there": "small-cells",
    r"^Unusual: ": "unusual-data",
    r"is not UTF-8, and was read as": "guessed-encoding",
    r"^Simulated data, not real mortality": "simulated-data",
    r"^Simulated records, not real lives": "simulated-records",
    r"^A simulated book, not real pensions": "simulated-book",
}


def old_message(text: str) -> Message:
    """Return an old sentence with its models, settings and hints for Python marked."""
    message = Message(text)
    for pattern, on_a_page in _PHRASES.items():
        message = _marked(message, pattern, lambda phrase, words=on_a_page: either(phrase, words))  # type: ignore[misc]
    for pattern, mark in _FIELDS.items():
        message = _marked(message, pattern, mark)
    return message


def _marked(message: Message, pattern: str, mark: Callable[[str], Message]) -> Message:
    """Return the message with each match of the pattern marked, in the text that has no mark yet."""
    parts: list[str | Piece] = []
    for piece in message.pieces:
        if piece.kind != "text":
            parts.append(piece)
            continue
        done = 0
        for match in re.finditer(pattern, piece.text):
            parts += [piece.text[done : match.start()], mark(match[0])]
            done = match.end()
        parts.append(piece.text[done:])
    return Message(*parts)


def old_warning(text: str) -> Finding:
    """Return an old warning as a finding, with the severity and the buttons that its release gave it."""
    code = next((code for pattern, code in _WARNING_CODES.items() if re.search(pattern, text)), "old-warning")
    severity = next((level for pattern, level in _SEVERITIES.items() if re.search(pattern, text)), Severity.CAUTION)
    remedies = _remedies_with_a_number(text)
    remedies += [remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, text)]
    return Finding(old_message(text), code=code, severity=severity, concerns=_concerns(text), remedies=remedies)


def old_note(text: str) -> Finding:
    """Return an old note as a finding."""
    code = next((code for pattern, code in _NOTE_CODES.items() if re.search(pattern, text)), "note")
    return Finding(old_message(text), code=code, concerns=_concerns(text))


def _concerns(text: str) -> Concerns:
    """Return the models that a sentence names, other than as a remedy."""
    without_remedies = re.sub(r"\b([Uu]se|such as) [\w-]+", "", text)
    name = rf"(?<![\w+:-])(?:weighted:)?(?:{_MODELS})(?:\+(?:{_MODELS}))*(?![\w+-])"
    return Concerns(models=tuple(dict.fromkeys(re.findall(name, without_remedies))))


def _remedies_with_a_number(text: str) -> list[Remedy]:
    remedies = []
    for keyword, path in (("exclude_years", "fit.exclude_years"), ("skip_years", "portfolio.skip_years")):
        for years in re.findall(rf"{keyword}=\[([\d, ]+)\]", text)[:1]:
            remedies.append(leave_out(map(int, years.split(",")), path))
    for day in re.findall(r"Start the study on ([\d-]{10})", text):
        remedies.append(Remedy(f"Start the study on {day}", {"portfolio.start": day}))
    for year in re.findall(r"End the data in (\d+)", text):
        remedies.append(Remedy(f"End the data in {year}", {"selection.years": [None, int(year)]}))
    for age in re.findall(r"choose ages up to (\d+)", text):
        remedies.append(Remedy(f"Take ages up to {age}", {"selection.ages": [None, int(age)]}))
    return remedies


def old_shock_warning(shock: Mapping[str, Any]) -> Finding:
    """Return the warning in a stored shock. Release 1.0 kept its years and its size beside the sentence."""
    text = shock["warning"]
    if "effect" in shock and " moves the death rates" not in text:
        text += f" It moves the death rates of {shock['in']} by {shock['effect']:+.0%}."
    other_remedies = [remedy for remedy in old_warning(text).remedies if not remedy.adds]
    return Finding(
        old_message(text),
        code="shock",
        severity=Severity.SERIOUS,
        concerns=Concerns(years=tuple(shock["years"])),
        remedies=[leave_out(shock["years"]), *other_remedies],
    )
