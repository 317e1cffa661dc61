"""The cards of the Compare page, which sets two studies' summaries side by side, like against like."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import line
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import joined
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.card import Card, formatted, money
from mortality_core.reporting.cards.summary_cards import VALUES, forecast_traces, observed_dots, q_axis, valued_age
from mortality_core.reporting.cards.waterfall import waterfall_figure
from mortality_core.reporting.conclusion import places_valued, who, with_band
from mortality_core.reporting.differences import differences
from mortality_core.reporting.likeness import Pair, changed, other_lives, other_terms, pairs_of, whose
from mortality_core.reporting.view import Scene
from mortality_core.reporting.wording import in_words
from mortality_core.study.parts.facts import BookFacts
from mortality_core.study.parts.summary import leading_rows, of_rows
from mortality_core.study.study_run import StudyRun


class _Change(NamedTuple):
    """One value in the pinned study and in the present one."""

    # What is valued, such as 'annuity_due'. The first change of each kind is a headline.
    kind: str
    caption: str
    pinned: float
    now: float
    # The two values as a headline gives them; and they and their difference as the table does.
    in_headline: list[str]
    in_table: list[str]
    # Why the two are not values of the same thing, if they are not; and what else a reader of the change must know.
    unlike: list[str]
    remarks: list[str]

    @property
    def share(self) -> str:
        """The difference, as a percentage of the pinned value."""
        return formatted((self.now - self.pinned) / self.pinned if self.pinned > 0 else np.nan, "+.2%")

    @property
    def note(self) -> str:
        """What must stand beside the difference."""
        clauses = "; ".join([*self.unlike, *self.remarks])
        return _not_alike(clauses) if self.unlike else clauses

    @property
    def headline(self) -> tuple[str, str, str]:
        """The change as a percentage. Two different things have no change, so they get their two values."""
        before, after = self.in_headline
        if self.unlike:
            return self.caption, f"{before} and {after}", self.note
        return self.caption, self.share, "; ".join([f"from {before} to {after}", *self.remarks])


def _not_alike(reasons: str) -> str:
    return f"Not like for like: {reasons}."


def compare_cards(scene: Scene) -> Iterator[Card]:
    """Yield the cards that set the present results against the pinned study, if there is one."""
    if scene.pinned is None:
        return
    name, pinned = scene.pinned
    pairs = pairs_of(pinned.data, scene.data)
    yield _changed_values(pinned, scene.results, name, pairs)
    yield _changed_settings(pinned, scene.results)
    yield from _overlaid(scene, pinned, pairs[0])


def steps_card(rows: pd.DataFrame) -> Card:
    """Return the card of a year-end's steps between the two books' values. The steps that are nothing are not drawn."""
    shown = rows[(rows["amount"] != 0) | rows["step"].isin(["opening", "closing"])]
    drawn = waterfall_figure(shown["step"], shown["value"], ("Pinned", "Now"))
    aid = "The steps of a year-end, each with those above it already changed."
    return Card("compare-steps", "Why the book's value differs", aid, rows, drawn, wide=True)


def _changed_settings(pinned: StudyRun, now: StudyRun) -> Card:
    settings = differences(pinned, now)
    if len(settings):
        aid = "The differences above are those of all these together."
    else:
        aid = "Nothing differs yet. Change a setting on the left."
    return Card("compare-settings", "What differs", aid, settings, wide=True)


def _changed_values(pinned: StudyRun, now: StudyRun, name: str, pairs: list[Pair]) -> Card:
    """Return the card of the values in both studies."""
    changes = [change for pair in pairs for change in _changes_of_unit_values(pinned, now, pair)]
    if pinned.has("book") or now.has("book"):
        changes.append(_change_of_the_book(pinned, now))
    numbers = pd.DataFrame(
        [(change.caption, change.pinned, change.now, change.now - change.pinned, change.note) for change in changes],
        columns=["value", "pinned", "now", "difference", "note"],
    )
    table = pd.DataFrame(
        [(change.caption, *change.in_table, change.share) for change in changes],
        columns=["Value", "Pinned", "Now", "Difference", "Difference, %"],
    )
    if any(change.unlike for change in changes):
        table["Like for like"] = ["no" if change.unlike else "yes" for change in changes]
    headlines: dict[str, tuple[str, str, str]] = {}
    for change in changes:
        headlines.setdefault(change.kind, change.headline)
    aid = f"Pinned is “{name}”. Now is what the settings on the left give. In brackets are the 95% bands."
    caveats = dict.fromkeys(results.caveat(*results.parts) for results in (now, pinned))
    return Card(
        "compare-values",
        "Two different things, side by side" if all(change.unlike for change in changes) else "What the change does",
        aid + _who_is_left_out(pinned.data, now.data, pairs),
        numbers,
        table=table,
        wide=True,
        stamp=joined(" ", caveats),
        headlines=tuple(headlines.values()),
    )


def _who_is_left_out(pinned: MortalityData, now: MortalityData, pairs: list[Pair]) -> str:
    """Return a sentence on the leading populations that are not compared, or on there being none in common."""
    if not pairs[0].is_alike:
        return " The two studies have no population of the same name and sex."
    sides = {"pinned": (pinned, [pair.pinned for pair in pairs]), "now": (now, [pair.now for pair in pairs])}
    others = [
        f"{who(data.populations[row])} ({side})"
        for side, (data, compared) in sides.items()
        for row in leading_rows(data)
        if row not in compared
    ]
    return f" Not compared: {'; '.join(others)}." if others else ""


def _of_population(results: StudyRun, row: int, of_the_leading: str, of_all: str) -> pd.DataFrame:
    """Return one population's rows from the summary's table if it is there, and else from the table of them all."""
    data = results.data
    name = of_the_leading if results.has("summary") and row in leading_rows(data) else of_all
    if name not in results.table_names:
        population = data.populations[row]
        raise MortalityError(
            f"Both studies have {who(population)}, but one has no values for it yet. Run that study's Forecast and "
            f"Tables pages, or choose {population.name} under Populations."
        )
    return of_rows(results.table(name), data, [row])


def _values(results: StudyRun, row: int) -> dict[Any, Any]:
    return _of_population(results, row, "summary/values", "tables/values").to_dict("records")[0]


def _changes_of_unit_values(pinned: StudyRun, now: StudyRun, pair: Pair) -> Iterator[_Change]:
    before, after = _values(pinned, pair.pinned), _values(now, pair.now)
    when = ", now ".join(dict.fromkeys(f"at {row['age']} in {row['year']}" for row in (before, after)))
    for name, title in VALUES.items():
        unlike_terms, remarks = other_terms(pinned, now, name)
        yield _Change(
            name,
            f"{title} {when}: {whose(pinned.data, now.data, pair)}",
            before[name],
            after[name],
            in_headline=[f"{before[name]:.2f}", f"{after[name]:.2f}"],
            in_table=[with_band(before, name), with_band(after, name), f"{after[name] - before[name]:+.2f}"],
            unlike=[*other_lives(pair), *changed("age", before["age"], after["age"]), *unlike_terms],
            remarks=[*changed("valued in", before["year"], after["year"]), *remarks],
        )


def _change_of_the_book(pinned: StudyRun, now: StudyRun) -> _Change:
    before, after = _book_value(pinned), _book_value(now)
    larger = np.nanmax([before, after])
    both = money([before, after], larger)
    unlike, remarks = _other_books(pinned, now)
    in_table = both + money([after - before], larger, "+")
    places = [places_valued(side, "book") for side in (pinned, now) if side.has("book")]
    on_places = ", now ".join(dict.fromkeys(filter(None, places)))
    caption = f"Value of the book: mortality of {on_places}" if on_places and all(places) else "Value of the book"
    return _Change("book", caption, before, after, both, in_table, unlike, remarks)


def _other_books(pinned: StudyRun, now: StudyRun) -> tuple[list[str], list[str]]:
    """Return the changes that make the book another one, and those that value the same book anew."""
    if not (pinned.has("book") and now.has("book")):
        return ["only one side has a book's value"], []
    before, after = (side.table("book/total").iloc[0] for side in (pinned, now))
    unlike = changed("policies valued", f"{before['policies']:,.0f}", f"{after['policies']:,.0f}")
    unlike += changed("amount a year", f"{before['amount']:,.0f}", f"{after['amount']:,.0f}")
    old, new = pinned.facts(BookFacts), now.facts(BookFacts)
    return unlike, [
        *changed("book", f"“{old.book}”", f"“{new.book}”"),
        *changed("valued on", old.date, new.date),
        *changed("interest", in_words(old.interest), in_words(new.interest)),
    ]


def _book_value(results: StudyRun) -> float:
    return float(results.table("book/total")["value"].item()) if results.has("book") else np.nan


def _age_groups(data: MortalityData) -> set[tuple[int, int]]:
    return set(zip(data.ages.tolist(), data.widths.tolist(), strict=True))


def _overlaid(scene: Scene, pinned: StudyRun, pair: Pair) -> Iterator[Card]:
    """Yield the cards that lay one population's two forecasts over each other."""
    rates_now = _of_population(scene.results, pair.now, "summary/rates", "forecast/rates")
    rates_pinned = _of_population(pinned, pair.pinned, "summary/rates", "forecast/rates")
    whom = whose(pinned.data, scene.data, pair)
    # A q over five years cannot be laid over one of a single year.
    shared_ages = [age for age, _ in _age_groups(pinned.data) & _age_groups(scene.data)]
    rates_pinned = rates_pinned[rates_pinned["age"].isin(shared_ages)]
    yield _both_fans(scene, pair, whom, rates_pinned, rates_now)
    cells = rates_now.merge(rates_pinned, on=["year", "age"], suffixes=("", "_pinned"))
    if len(cells):
        yield _change_by_age(cells[["year", "age", "qx", "qx_pinned"]], pair, whom)


def _both_fans(scene: Scene, pair: Pair, whom: str, rates_pinned: pd.DataFrame, rates_now: pd.DataFrame) -> Card:
    data = scene.data
    age = valued_age(scene)
    both = pd.concat([rates_pinned.assign(study="pinned"), rates_now.assign(study="now")])
    rows = both[both["age"] == data.ages[age]]
    is_pinned = rows["study"] == "pinned"
    traces = [
        *forecast_traces("Pinned", rows[is_pinned], theme.PALETTE[1], dash="dash"),
        *forecast_traces("Now", rows[~is_pinned], theme.PALETTE[0]),
        observed_dots(scene.results, data.labels[pair.now], age, theme.GREY),
    ]
    aid = "Each forecast with its 95% band; dots are observed."
    if not pair.is_alike:
        aid = f"{_not_alike('; '.join(other_lives(pair)))} {aid}"
    if not is_pinned.any():
        aid += " The pinned study does not have this age group."
    drawn = figure(traces, YEAR, q_axis(data, age), height=340)
    return Card("compare-fan", f"Both forecasts at age {data.age_labels[age]}: {whom}", aid, rows, drawn)


def _change_by_age(cells: pd.DataFrame, pair: Pair, whom: str) -> Card:
    """Return the card of the change in q, in the first, the middle and the last year that both forecasts have."""
    cells = cells.assign(change=cells["qx"] / cells["qx_pinned"] - 1)
    years = np.unique(np.quantile(cells["year"], [0, 0.5, 1], method="lower"))
    traces = []
    for year, colour in zip(years, theme.PALETTE[2:], strict=False):
        rows = cells[cells["year"] == year]
        traces.append(line(str(year), rows["age"], rows["change"], colour))
    change_axis = axis("Change in q" if pair.is_alike else "Difference in q", tickformat="+.1%", hoverformat="+.2%")
    drawn = figure(traces, AGE, change_axis, height=340, showlegend=True)
    aid = "Below 0, mortality is now lighter than pinned."
    if pair.is_alike:
        return Card("compare-ages", f"Change in q, by age: {whom}", aid, cells, drawn)
    aid = f"{_not_alike('; '.join(other_lives(pair)))} {aid}"
    return Card("compare-ages", f"Difference in q, by age: {whom}", aid, cells, drawn)
