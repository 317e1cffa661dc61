"""The cards of the pages of one pension and of a book. Every card shows sums."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure, vertical_line
from mortality_core._util.drawing.traces import categories, dots, line, numbers, row_axis
from mortality_core._util.messages import Message
from mortality_core.pensions.one_policy import how_often
from mortality_core.reporting.card import DASH, Card, heading_of, money, percent
from mortality_core.reporting.cards.capital_cards import capital_card, run_off_card
from mortality_core.reporting.cards.factor_cards import title_of_factor
from mortality_core.reporting.cards.waterfall import MONEY, waterfall_figure
from mortality_core.reporting.conclusion import life_in_words, places_valued
from mortality_core.reporting.view import Scene
from mortality_core.reporting.wording import in_words
from mortality_core.settings.pensions import Pension
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.facts import BookFacts, PensionFacts, ValueFacts

_SOURCES = {
    "trend": "The trend alone",
    "chance": "Chance alone",
    "mis-estimation": "Mis-estimation alone",
    "both": "Trend and chance",
    "all": "All together",
    "one year": "One-year view",
    "20% shock": "q 20% lower, where that costs",
    "15% shock": "q 15% higher, where that costs",
}
_PAID_WHILE = {"member": "the member lives", "joint": "both live", "last-survivor": "either lives"}
_WHOSE_DEATH = {"member": "the member's", "joint": "the first", "last-survivor": "the second"}
# The last years of the cash flows are not drawn if together they hold less than this share.
_NEGLIGIBLE_SHARE = 1e-4


def book_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.results.facts(BookFacts)
    yield _total(scene, facts, f"Value of {facts.book} on {facts.date}")
    if "book/factors" in scene.results.table_names and len(scene.table("book/factors")):
        yield _factor_effects(scene.table("book/factors"))
    yield from _analysis(scene, facts)
    if "book/capital" in scene.results.table_names:
        yield run_off_card(scene.table("book/capital_by_year"))
        yield capital_card(scene.table("book/capital"))
    yield _groups(scene.table("book/groups"))


def pension_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.results.facts(PensionFacts)
    pension = scene.results.study.pension or Pension()
    terms = scene.results.study.valuation or Valuation()
    kind = "cohort" if terms.cohort else "period"
    title = f"Value for {life_in_words(scene.results)}, {kind} basis"
    yield _total(scene, facts, title, _contract_in_words(pension, terms))
    yield from _analysis(scene, facts)


def _contract_in_words(pension: Pension, terms: Valuation) -> str:
    often = how_often(pension.frequency, is_by_calendar=(pension.spacing, pension.benefit) == ("calendar", "annuity"))
    amount = f"{pension.amount:,.12g}"
    if pension.benefit == "annuity":
        clauses = [f"{amount} a year, paid {often}, in {pension.timing}, while {_PAID_WHILE[pension.lives]}"]
    else:
        clauses = [f"{amount} on {_WHOSE_DEATH[pension.lives]} death, with claims paid {often} in arrears"]
    if terms.deferred:
        clauses.append(f"starting in {terms.deferred} years")
    if terms.term:
        clauses.append(f"for at most {terms.term} years")
    if pension.guarantee:
        clauses.append(f"guaranteed for {pension.guarantee:g} years")
    if pension.indexation:
        clauses.append(f"rising {pension.indexation * 100:g}% a year")
    if pension.reversion:
        clauses.append(f"{pension.reversion * 100:g}% to a surviving spouse")
    if pension.reversion or pension.lives != "member":
        clauses.append(f"the spouse is {pension.spouse_age or 0:g}")
    return "; ".join(clauses) + ". "


def _sums(rows: pd.DataFrame, total: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Policies": rows["policies"].map("{:,}".format),
            "Amount a year": money(rows["amount"], total),
            "Value": money(rows["value"], total),
            "Duration, years": [f"{duration:.1f}" for duration in rows["duration"]],
        }
    )


def _total(scene: Scene, facts: ValueFacts, title: str, contract: str = "") -> Card:
    part = facts.part
    rows = scene.table(f"{part}/total")
    total = rows["value"].item()
    columns = ["Value", "Duration, years"]
    if part == "book":
        columns += ["Policies", "Amount a year"]
    table = _sums(rows, total)[columns]
    if f"{part}/risk" in scene.results.table_names:
        trend = scene.table(f"{part}/risk", source="trend")
        if len(trend):
            ends = [_with_errors(trend, end, end, total)[0] for end in ("lower_95", "upper_95")]
            table.insert(1, "95% band of the trend", " to ".join(ends))
        estimation = scene.table(f"{part}/risk", source="mis-estimation")
        if len(estimation):
            ends = [_with_errors(estimation, end, end, total)[0] for end in ("lower_95", "upper_95")]
            table.insert(1 + len(trend), "95% band of mis-estimation", " to ".join(ends))
    if rows["left_out"].item():
        table["Rows left out"] = rows["left_out"]
    aid = Message(f"{contract}On ", facts.basis, ", discounted at ", facts.interest, ". ")
    aid += "Duration is the mean time of the payments, weighted by their value."
    places = places_valued(scene.results, part)
    if places:
        title += f": mortality of {places}"
    return Card(f"{part}-value", title, aid, rows, table=table, wide=True)


def _groups(rows: pd.DataFrame) -> Card:
    total = rows["value"].sum()
    # The columns that name the groups come first.
    groups = rows.iloc[:, : list(rows).index("policies")].rename(columns=heading_of)
    table = pd.concat([groups, _sums(rows, total)], axis=1)
    table["Share of the value"] = percent(rows["value"] / (total or np.nan), 1)
    return Card("book-groups", "Value by group", "Choose the groups under Value by.", rows, table=table, wide=True)


def _factor_effects(rows: pd.DataFrame) -> Card:
    total = rows["value_with"].max()
    names = [title_of_factor(row.factor) + ("" if row.kept else " (left out)") for row in rows.itertuples()]
    labels = categories(names)
    traces = [
        {"type": "bar", "orientation": "h", "name": name, "x": numbers(rows[column]), "y": numbers(labels)}
        | {"marker": {"color": theme.translucent(colour, 0.6)}}
        for name, column, colour in (
            ("Policies that it raises", "raised", theme.PALETTE[1]),
            ("Policies that it lowers", "lowered", theme.PALETTE[0]),
        )
    ]
    traces.append(dots("The book", rows["change"], labels, theme.GREY, marker={"size": 11, "symbol": "diamond"}))
    money_axis = axis("Change in value, in the amounts' currency", exponentformat="B", hoverformat="+,.0f")
    drawn = figure(traces, money_axis, row_axis("Factor", len(rows)), barmode="relative", height=130 + 36 * len(rows))
    table = pd.DataFrame(
        {
            "Factor": names,
            "Change in the book": money(rows["change"], total, "+"),
            "Change, %": percent(rows["change_share"], 2, "+"),
        }
    )
    aid = "The value with each factor, less that on the model fitted without it."
    return Card("factor-effects", "What each rating factor is worth", aid, rows, drawn, table, wide=True)


def _analysis(scene: Scene, facts: ValueFacts) -> Iterator[Card]:
    """Yield the cards on what mortality does to the value, each if the part has its table."""
    total = scene.table(f"{facts.part}/total")["value"].item()
    card_of_table = {
        "bases": _bases,
        "waterfall": _waterfall,
        "cash_flows": _cash_flows,
        "risk": _risk,
        "paths": _distribution,
        "stresses": _stresses,
    }
    for name, make_card in card_of_table.items():
        if f"{facts.part}/{name}" in scene.results.table_names:
            yield make_card(scene.table(f"{facts.part}/{name}"), total, facts)


def _with_changes(heading: str, names: Sequence[str], rows: pd.DataFrame, total: float) -> pd.DataFrame:
    """Return a table of named values, each with its change from the first."""
    table = pd.DataFrame(
        {
            heading: names,
            "Value": money(rows["value"], total),
            "Change": money(rows["change"], total, "+"),
            "Change, %": percent(rows["change_share"], 2, "+"),
        }
    )
    table.loc[0, ["Change", "Change, %"]] = ""
    return table


def _bases(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    names = []
    for basis, row in zip(facts.bases, rows.to_dict("records"), strict=True):
        name = in_words(basis.name)
        if pd.isna(row["change"]):
            name += f" ({row['policies']:,} policies)"
        if not row["converged"]:
            name += " (did not converge)"
        elif basis.doubts:
            name += " (has a warning)"
        names.append(name)
    aid = "The same payments and interest on each basis."
    comparable = rows.loc[rows["change"].notna(), "value"]
    if len(comparable) > 1 and total:
        spread = float(np.ptp(comparable))
        aid += f" The choice among them is worth {money([spread], total)[0]}, or {spread / total:.1%} of the value."
    if len(comparable) < len(rows):
        aid += " A basis that values other policies than the first has no change to show."
    if any(basis.doubts for basis in facts.bases):
        aid += " Their warnings are in the notes."
    table = _with_changes("Basis", names, rows, total)
    if "population" in rows and (rows["population"] != "").any():
        table.insert(1, "Mortality of", rows["population"].replace("", DASH))
    return Card("bases", "What the choice of mortality costs", aid, rows, table=table, wide=True)


def _waterfall(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    drawn = waterfall_figure(rows["step"], rows["value"])
    aid = Message("From ", facts.earlier or "", ", to ", facts.basis, " at ", facts.interest, ".")
    return Card("waterfall", "From one basis to another", aid, rows, drawn)


def _cash_flows(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    still_to_pay = rows["amount"][::-1].cumsum()[::-1]
    shown = rows[still_to_pay >= _NEGLIGIBLE_SHARE * rows["amount"].sum()]
    payments = {
        "type": "bar",
        "name": "Expected payments",
        "marker": {"color": theme.translucent(theme.PALETTE[0], 0.6)},
        "x": numbers(shown["year"]),
        "y": numbers(shown["amount"]),
    }
    present_values = line("Their present value", shown["year"], shown["present_value"], theme.PALETTE[1])
    drawn = figure([payments, present_values], YEAR, axis("Amount in the year", exponentformat="B"))
    return Card("cash-flows", "Expected cash flows", "The present values add up to the value.", rows, drawn)


def _with_errors(rows: pd.DataFrame, column: str, quantile: str, total: float, sign: str = "") -> list[str]:
    """Return simulated figures with the quantile's standard error, each rounded to that error's second digit."""
    texts = money(rows[column], total, sign)
    for position, (amount, error) in enumerate(zip(rows[column], rows.get(f"{quantile}_error", ()), strict=False)):
        if error > 0:
            decimals = min(1 - int(np.floor(np.log10(error))), 4)
            form = f",.{max(decimals, 0)}f"
            texts[position] = f"{round(amount, decimals):{sign}{form}} ± {round(error, decimals):{form}}"
    return texts


def _risk(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    bands = zip(*(_with_errors(rows, end, end, total) for end in ("lower_95", "upper_95")), strict=True)
    columns = {
        "Risk": rows["source"].map(_SOURCES),
        "Standard deviation": money(rows["standard_deviation"], total),
        "95% band": [DASH if low == DASH else f"{low} to {high}" for low, high in bands],
        "99.5% quantile, or shocked": _with_errors(rows, "quantile_99_5", "quantile_99_5", total),
        "Margin": _with_errors(rows, "margin", "quantile_99_5", total, "+"),
        "Margin, %": percent(rows["margin_share"], 1, "+"),
    }
    aid = (
        "The trend's risk is that the rates are wrong, and no size of book reduces it. Chance is who dies when, at "
        "known rates. Both are over the whole run-off."
    )
    if "quantile_99_5_error" in rows:
        aid += " After ± is the simulation's standard error."
    if (rows["source"] == "mis-estimation").any():
        aid += " Mis-estimation is that the factors' coefficients are wrong; more deaths in the records reduce it."
    if (rows["source"] == "one year").any():
        aid += " The one-year view adds a year of the population's deaths, fits the model again and values again."
    elif (rows["source"] == "trend").any():
        aid += " For Solvency II's one-year view, ask for 1000 re-estimations under More settings."
    return Card("risk", "Longevity risk", aid, rows, table=pd.DataFrame(columns), wide=True)


def _distribution(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    shares = np.linspace(0.0025, 0.9975, 200)
    # Chance keeps its colour when there is no trend before it.
    colours = theme.PALETTE if len(rows.columns) > 1 else theme.PALETTE[1:]
    traces = [
        line(_SOURCES[str(source)], np.quantile(values, shares), shares, colour)
        for (source, values), colour in zip(rows.items(), colours, strict=False)
    ]
    value_axis = axis(MONEY, exponentformat="B", hoverformat=",.6r")
    share_axis = axis("Share of paths at or below", tickformat=".0%", hoverformat=".1%")
    drawn = figure(traces, value_axis, share_axis, shapes=[vertical_line(total)])
    aid = f"Over {len(rows):,} simulated paths. The flatter a curve, the larger the risk; the dotted line is the value."
    return Card("distribution", "Distribution of the value", aid, rows, drawn)


def _stresses(rows: pd.DataFrame, total: float, facts: ValueFacts) -> Card:
    aid = "Each scenario moves the rates by itself. The pandemic starts now. Their sizes are under More settings."
    return stress_card(rows, total, aid)


def stress_card(rows: pd.DataFrame, total: float, aid: str) -> Card:
    # Beside interest, a level and a rate must say what they are of.
    names = rows["scenario"].replace({"^level": "mortality", "^long-term rate": "long-term improvement"}, regex=True)
    table = _with_changes("Scenario", names.str.capitalize().tolist(), rows, total)
    return Card("value-stresses", "Stresses", aid, rows, table=table)
