"""Which of a file's curves is meant: its sheet, its name and its date. The usual curve is proposed."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import listing
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer, as_key
from mortality_core.pensions.reading import curve_words as words
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.reading.curve_cells import split_date
from mortality_core.pensions.reading.curve_rates import are_forwards_of, look_like_factors
from mortality_core.pensions.reading.curve_tables import Series

# The kinds of number, from the best for discounting to the worst. None is a kind that nothing states.
_RANKS = {"spot": 0, None: 0, "discount": 1, "swap": 2, "par": 2, "forward": 3, "spread": 4}
# Only so few columns are compared with each other, to learn their kinds from their values.
_MOST_COMPARED = 8


class Chosen(NamedTuple):
    """A curve, its kind, and the other columns or rows that give the same curve in another form, by their kinds."""

    series: Series
    kind: str | None
    witnesses: dict[str, Series]


class Chooser:
    """The choice of one curve. `choices` and `taken` hold, for each answer that has several values, all and the one."""

    def __init__(self, answers: CurveAnswers) -> None:
        self.answers = answers
        self.choices: dict[str, list[str]] = {}
        self.taken: dict[str, str] = {}
        # A question that was passed over, because one sheet alone is a plain curve and it is also the proposal.
        self.unasked: NeedsAnswer | None = None

    def choose(self, file: str, found: Sequence[Series]) -> Chosen:
        in_sheet = self._sheet(file, found)
        by_name = _grouped(in_sheet, lambda series: series.name)
        latest = {name: _latest(group) for name, group in by_name.items()}
        kinds = _kinds(latest)
        name = self._name(latest, kinds)
        series = self._date(by_name[name])

        witnesses = {}
        for other, kind in kinds.items():
            is_a_witness = kind in ("discount", "forward") and _RANKS[kinds[name]] == 0
            if kind and is_a_witness and _is_another_form(other, name, latest, kinds):
                for candidate in by_name[other]:
                    if candidate.day == series.day:
                        witnesses[kind] = candidate
        return Chosen(series, kinds[name], witnesses)

    def _sheet(self, file: str, found: Sequence[Series]) -> list[Series]:
        sheets = _grouped(found, _sheet_name)
        if len(sheets) == 1 and not (self.answers.sheet and found[0].grid.sheet.name):
            return list(found)
        best = {name: _best_in_sheet(group) for name, group in sheets.items()}
        shown = [name for name in sheets if not best[name].grid.sheet.hidden] or list(sheets)
        if self.answers.name:
            wanted = plain(self.answers.name)
            shown = [name for name in shown if any(plain(series.name) == wanted for series in sheets[name])] or shown
        proposal = min(shown, key=lambda name: _preference(best[name], best[name].kind_said[0], name))
        question = f"{file} has curves on {len(sheets)} sheets: {listing(sheets)}. Which sheet is meant?"
        needs_asking = len(shown) > 1
        plain_sheets = [name for name in shown if best[name].is_plain]
        if needs_asking and plain_sheets == [proposal] and not self.answers.sheet:
            self.unasked = self.answers.ask(f"{question} '{proposal}' is taken.", "sheet", proposal, list(sheets))
            needs_asking = False
        return sheets[self._settled("sheet", list(sheets), proposal, question, needs_asking, file)]

    def _name(self, latest: dict[str, Series], kinds: dict[str, str | None]) -> str:
        names = list(latest)
        proposal = min(names, key=lambda name: _preference(latest[name], kinds[name], name))
        place = latest[proposal].place
        # A spot rate's own forward rates and discount factors are no rivals to it, unless only values suggest them.
        rivals = [
            name
            for name in names
            if _RANKS[kinds[name]] == _RANKS[kinds[proposal]]
            or (kinds[name] == "forward" and latest[name].kind_said[0] != "forward")
            or (kinds[name] != "spread" and not _is_another_form(name, proposal, latest, kinds))
        ]
        needs_asking = len(rivals) > 1
        question = f"{place} has {len(names)} curves: {listing(names)}. Which is meant?"
        return self._settled("name", names, proposal, question, needs_asking, place)

    def _date(self, group: list[Series]) -> Series:
        if not any(series.day for series in group):
            return group[0]
        by_label = {_day_label(series): series for series in sorted(group, key=_day_number, reverse=True)}
        proposal = _day_label(_latest(group))
        labels = list(by_label)
        place = group[0].place
        question = f"{place} has the curve at {len(labels):,} dates, from {labels[-1]} to {labels[0]}. Which is meant?"
        answered = split_date(self.answers.date or "")[0]
        for label, series in by_label.items():
            if answered and answered.is_sure and _day_number(series) == answered.number:
                self.answers = self.answers.but(date=label)
        return by_label[self._settled("date", labels, proposal, question, len(labels) > 1, place)]

    def _settled(
        self, option: str, choices: list[str], proposal: str, question: str, needs_asking: bool, place: str
    ) -> str:
        """Return the choice that the answer names, or else the proposal if it needs no asking."""
        if len(choices) > 1:
            self.choices[option] = choices
        answer = getattr(self.answers, option)
        if answer:
            named = [choice for choice in choices if choice == as_key(answer)]
            named = named or [choice for choice in choices if plain(choice) == plain(answer)]
            if len(named) != 1:
                near = [] if option == "date" else get_close_matches(answer, choices, n=1, cutoff=0.8)
                question = f"{place} has no curve with the {option} '{answer}'. Which is meant: {listing(choices)}?"
                raise self.answers.ask(question, option, near[0] if near else proposal, choices)
            proposal = named[0]
        elif needs_asking:
            raise self.answers.ask(question, option, proposal, choices)
        if len(choices) > 1:
            self.taken[option] = proposal
        return proposal


def _grouped(found: Sequence[Series], key: Callable[[Series], str]) -> dict[str, list[Series]]:
    groups = defaultdict(list)
    for series in found:
        groups[key(series)].append(series)
    return dict(groups)


def _sheet_name(series: Series) -> str:
    """Return the name of a series' sheet. A file in an archive counts as a sheet."""
    sheet = series.grid.sheet
    member = sheet.file.partition(".zip/")[2]
    return as_key(f"{member} {sheet.name}") or as_key(sheet.file)


def _day_number(series: Series) -> float:
    return series.day.number if series.day else -np.inf


def _day_label(series: Series) -> str:
    return as_key(series.day.label) if series.day else "undated"


def _latest(group: list[Series]) -> Series:
    """Return the series of the latest date that has any rates."""
    ordered = sorted(group, key=_day_number, reverse=True)
    return next((series for series in ordered if np.isfinite(series.numbers).any()), ordered[0])


def _best_in_sheet(group: list[Series]) -> Series:
    latest = [_latest(named) for named in _grouped(group, lambda series: series.name).values()]
    return min(latest, key=lambda series: _preference(series, series.kind_said[0], series.name))


def _preference(series: Series, kind: str | None, name: str) -> tuple[Any, ...]:
    """Return a key that sorts first the curve that a careful actuary expects."""
    day = series.stated_day
    years = re.findall(r"\b(?:19|20)\d\d\b", plain(name))
    is_shocked, is_adjusted, *others = words.unusualness((name, *series.labels, series.grid.sheet.name))
    is_shocked = is_shocked or words.departure_in(series.table.titles) is not None
    is_short = "short" in plain(name).split()
    return (
        is_shocked or _RANKS[kind] > 1,
        len(series.rows) == 1,
        _RANKS[kind],
        is_adjusted,
        is_short,
        *others,
        kind != "spot",
        -day.number if day else 0,
        -int(years[-1]) if years else 0,
        -series.table.axis.evidence,
    )


def in_order(series: Series, other: Series) -> tuple[Floats, Floats, Floats]:
    """Return the maturities above 0 at which two series both have a number, in order, and the numbers of each."""
    shared, here, there = np.intersect1d(series.maturities, other.maturities, return_indices=True)
    numbers, other_numbers = series.numbers[here], other.numbers[there]
    is_known = np.isfinite(numbers) & np.isfinite(other_numbers) & (shared > 0)
    return shared[is_known], numbers[is_known], other_numbers[is_known]


def _is_another_form(other: str, name: str, latest: dict[str, Series], kinds: dict[str, str | None]) -> bool:
    """Return whether a series can be the named curve in another form, as 'EUR forward' is of 'EUR spot'."""
    if latest[other].table is not latest[name].table:
        return False
    families = {words.family_of(name), words.family_of(other)}
    has_one_curve = sum(_RANKS[kind] == 0 for kind in kinds.values()) <= 1
    is_told_by_values = latest[other].kind_said[0] != kinds[other]
    return len(families) == 1 or (has_one_curve and ("" in families or is_told_by_values))


def _kinds(latest: dict[str, Series]) -> dict[str, str | None]:
    """Return each name's kind of number. Beside a few others, values can show a kind that its own labels do not."""
    kinds = {}
    for name, series in latest.items():
        kind = series.kind_said[0]
        is_own = words.kind_said([series.labels])[0] is not None
        _, values, _ = in_order(series, series)
        if kind == "discount" and not is_own and not (len(values) and 0.5 < values[0] < 1.1):
            kind = None
        if 1 < len(latest) <= _MOST_COMPARED and not is_own:
            others = [other for other in latest.values() if other is not series and other.table is series.table]
            are_factors = [look_like_factors(in_order(other, other)[1]) for other in others]
            if any(are_forwards_of(*in_order(other, series)) for other in others):
                kind = "forward"
            elif look_like_factors(values) and not all(are_factors):
                kind = "discount"
        kinds[name] = kind
    return kinds
