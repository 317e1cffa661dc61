"""Rates that are written as their logarithms or logits, as models give them."""

import re

import numpy as np

from mortality_core._util.arrays import Floats, expit, known_mean
from mortality_core.data.readers.meaning import human

NATURAL, COMMON, LOGITS = "natural logarithms", "logarithms to base 10", "logits"
NAMED = re.compile(r"\b(log|ln)(10|e|it|s|arithms?)?([qm]x?t?)?\b")
_LOWEST = -20


def kind_of(sample: Floats, middles: Floats, words: str) -> str:
    """Return what values over (schedule, age) are, if they are negative and give death rates; or else ''."""
    known = sample[np.isfinite(sample)]
    if not len(known) or np.mean(known < 0) < 0.8 or known.min() < _LOWEST or np.median(known) > -0.5:
        return ""
    rates = {
        kind: known_mean(undone(sample, kind), 0) for kind in ([LOGITS] if "logit" in words else [NATURAL, COMMON])
    }
    kind = min(rates, key=lambda kind: human.oddness(rates[kind], middles))
    slope = human.slope(rates[kind], middles) or 0
    return kind if 0.04 < slope < human.STEEPEST_SLOPE and human.misfit(rates[kind], middles) < 0.5 else ""


def undone(values: Floats, kind: str) -> Floats:
    """Return the rates that values of this kind stand for. With no kind, they are the values themselves."""
    if not kind:
        return values
    if kind == LOGITS:
        return expit(values)
    return np.exp(np.minimum(values, -_LOWEST) * (np.log(10) if kind == COMMON else 1))
