"""The evidence on whether rates are probabilities of death or central rates.

Some words say which: 'qx', 'probability of death', 'central rate'. Others do not. A statistics office's 'death rate' or
'taux de mortalité' is m, but an actuary's is q, and INE gives its q in 'deaths per 1000 inhabitants'.
"""

import re
from collections.abc import Iterable
from copy import copy

import numpy as np

from mortality_core.data.build import Q_ROUNDING
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.layout.surroundings import titles_of
from mortality_core.data.readers.meaning import logarithms, misfits, shapes, witnesses
from mortality_core.data.readers.meaning.alignment import Aligner

# No statistics office publishes observed rates beyond this age, or this year.
_LAST_OBSERVED_AGE = 112
LAST_OBSERVED_YEAR = 2040


def surely_said(texts: Iterable[str], prose: bool = False) -> set[str]:
    """Return those of 'q' and 'm' that these texts name beyond doubt."""
    said = set()
    for text in texts:
        measure = vocabulary.measure_in(text, prose)
        # A capital M may stand for males.
        is_symbol = not prose and re.search(r"\bm\b|(?<![A-Za-z])n?[Mm][ _(]?[xy]", text)
        if measure == "q" or (measure == "m" and (is_symbol or measure_words.SURELY_M.search(plain(text)))):
            said.add(measure)
    return said


def said_in_titles(field: Field) -> set[str]:
    """Return what the sheet's name says beyond doubt, or else what the titles and the file's name do."""
    name = field.sheet.name
    return surely_said([name], prose=len(name) > 1) or surely_said(titles_of(field.layout), prose=True)


def _words(field: Field) -> str:
    return plain(" ".join([*field.words, field.layout.age_name, *titles_of(field.layout)]))


def closes_with_certainty(field: Field) -> bool:
    """Tell whether most schedules end in a great age's rate of exactly 1, as only a table of q does by design."""
    closed = []
    for values in field.sample:
        known = np.flatnonzero(values > 0)
        if len(known) > 3:
            is_one = np.isclose(values[known[-1]], SCALES, rtol=Q_ROUNDING).any()
            is_highest = values[known[-1]] >= (1 - Q_ROUNDING) * values[known].max()
            closed.append(is_one and is_highest and field.ages[known[-1]] >= 80)
    return bool(closed) and bool(np.mean(closed) > 0.5)


def rises_past_one(field: Field) -> bool:
    """Tell whether the rates pass 1 at several of the oldest ages and nowhere else, as only central rates can."""
    if (field.widths > 1).any():
        return False
    per = field.per or min(SCALES, key=lambda per: shapes.oddness(field, "m", per))
    ages = field.ages[((field.sample > per * (1 + Q_ROUNDING)) & (field.sample < 7 * per)).any(0)]
    return bool(len(ages) > 1 and ages.min() >= 95)


def is_an_actuarys(field: Field) -> bool:
    """Tell whether a table's words or its durations show that it is made for insured lives or pensioners."""
    return any(field.labels["duration"].present()) or bool(measure_words.INSURED.search(_words(field)))


def doubt_about_loose_words(field: Field) -> str:
    """Return why what are only called 'death rates' or the like may be q, or '' if they look like an office's m."""
    words = _words(field)
    if closes_with_certainty(field):
        return "they end in 1, as probabilities do"
    hint = measure_words.HINT_OF_Q.search(words)
    if hint:
        return f"the table also speaks of '{hint[0]}'"
    # Over several years of age, q is so much larger than m that the level would show it.
    if np.median(field.widths) > 1:
        return ""
    if not any(map(measure_words.names_a_rate, [*field.words, *titles_of(field.layout)])):
        return "nothing but a letter or a unit says so"
    years = [period.first for period in [*field.labels["period"].present(), field.context.period] if period]
    is_observed = years and max(years) < LAST_OBSERVED_YEAR and field.ages[-1] <= _LAST_OBSERVED_AGE
    if is_an_actuarys(field) or not (is_observed or measure_words.PER_HEAD.search(words)):
        return "the table may be an actuary's, who calls q by that name"
    return ""


def is_lone_mortality_rate(field: Field) -> bool:
    """Tell whether one year's rates by single age are only called 'taux de mortalité', which actuaries say of q."""
    words = _words(field)
    is_lone = len(field.labels["period"].present()) == 1 and np.median(field.widths) == 1
    return bool(is_lone and measure_words.MORTALITY_RATE.search(words) and not measure_words.PER_HEAD.search(words))


def likelier(fields: list[Field]) -> str | None:
    """Return which of 'q' and 'm' these rates' last values or their words point to, if any."""
    fields = fields[:20]
    if fields[0].logs:
        return "q" if fields[0].logs == logarithms.LOGITS or re.search(r"\b(log|ln) ?q", fields[0].heard) else "m"
    if any(map(rises_past_one, fields)):
        return "m"
    if any(map(closes_with_certainty, fields)):
        return "q"
    if fields[0].widths.max() > 1:
        return None
    words = " ".join(map(_words, fields))
    if measure_words.SURELY_M.search(words) and not measure_words.HINT_OF_Q.search(words):
        return "m"
    if measure_words.HINT_OF_Q.search(words) or is_an_actuarys(fields[0]):
        return "q"
    return "m" if fields[0].measure == "m" or measure_words.PER_HEAD.search(words) else None


def proposals(rates: list[Field], everything: list[Field]) -> dict[Field, str]:
    """Return the likelier of 'q' and 'm' for unnamed rates, table by table.

    A table that shows no sign of its own goes with the others of its file.
    """
    by_table: dict[int, list[Field]] = {}
    by_file: dict[str, list[Field]] = {}
    for field in rates:
        by_table.setdefault(id(field.layout), []).append(field)
        by_file.setdefault(field.sheet.file, []).append(field)
    of_file = {file: likelier(fields) or shapes.q_or_m(fields) for file, fields in by_file.items()}
    aligner = Aligner(everything)
    proposed: dict[Field, str] = {}
    for fields in by_table.values():
        first = fields[0]
        in_its_table = [field for field in everything if field.layout is first.layout]
        measure = _by_expectancies(first, witnesses.neighbours(first, in_its_table)) or _by_other_tables(first, aligner)
        measure = measure or likelier(fields) or of_file[first.sheet.file]
        proposed |= dict.fromkeys(fields, measure)
    return proposed


def _by_other_tables(field: Field, aligner: Aligner) -> str | None:
    """Return what the survivors, expectancies, counts or rates of another table show these rates to be, if any do."""
    rates, *others = aligner.beside(field) or [field]
    if not others:
        return None
    testimony = witnesses.best_testimony(rates, [rates, *others])
    if testimony and testimony.measure:
        return testimony.measure
    per = min(SCALES, key=lambda per: shapes.oddness(rates, "q", per))
    for other in others:
        if other.measure in (None, "m") and witnesses.q_beside_m(rates, other, per):
            return "q"
        if other.measure in (None, "q") and witnesses.q_beside_m(other, rates, per):
            return "m"
    return _by_expectancies(rates, others)


def _by_expectancies(rates: Field, others: list[Field]) -> str | None:
    """Return the kind of rate that gives the expectancies among these fields. It shows even if they are rounded."""
    for other in others:
        if misfits.kind_of(other) == "ex":
            misfit = {}
            for measure in misfits.OTHER:
                trial = copy(rates)
                trial.measure = measure
                trial.per = min(SCALES, key=lambda per: shapes.oddness(rates, "q", per))
                misfit[measure] = misfits.misfits_of(trial, misfits.Witness("ex", other), ReadOptions())["as read"]
            best = min(misfit, key=lambda measure: misfit[measure])
            if misfit[best] <= 1 and misfit[best] < misfit[misfits.OTHER[best]]:
                return best
    return None
