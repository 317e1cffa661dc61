"""The workbook's sheets: which there are, in what order, and what each holds."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.conclusion import places_valued, quoted_backtest
from mortality_core.reporting.exports.pricing_tables import PricingTable, valuation_year
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.study.parts.facts import PortfolioFacts
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

_FORBIDDEN_IN_A_TITLE = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
# With 'Improvement' before it and the sex after it, a name of this length fits a sheet's title.
_LONGEST_POPULATION = 16
_CELL_KEYS = ["population", "sex", "age"]
QUOTED_VALUES, QUOTED_BACKTEST = "Quoted values", "Quoted backtest"
# The tables that a book and a pension both have: the end of each one's title, and what it holds.
_OF_A_VALUE = {
    "total": ("value", "The value and its duration"),
    "groups": ("by group", "The value of each group"),
    "factors": ("by factor", "What each rating factor is worth"),
    "bases": ("by basis", "The value on each basis"),
    "waterfall": ("waterfall", "The steps from one basis to another"),
    "cash_flows": ("cash flows", "Expected payments by year, and their present value"),
    "risk": ("risk", "Quantiles of the trend, of mis-estimation and of chance, with their errors; and the shocks"),
    "capital": ("capital", "The capital and the risk margin, and what each leaves out"),
    "capital_by_year": ("capital by year", "The capital's run-off"),
    "stresses": ("stresses", "The value under each scenario"),
}
# The tables that are written as they are: each one's sheet, and what that holds.
_TIDY = {
    "tables/values": ("Values", "Life expectancy, annuities and insurance, with bands"),
    "tables/life_table": ("Life table", "The valued life's table, by single age"),
    "tables/abridged_table": ("Abridged table", "The same in age groups; each q is for a whole group"),
    "tables/by_model": ("Values by model", "The values under each model of the contest"),
    "tables/stresses": ("Stresses", "The values under each scenario"),
    "summary/pandemic": ("The pandemic", "The values as chosen, with its years left out, and with them left in"),
    "summary/excess": ("Excess by year", "Deaths above the trend, as observed and as the model has them"),
    "summary/revisions": ("Revisions", "The values as forecast from each of the last five years"),
    **{
        f"{part}/{name}": (f"{part.title()} {title}", holds)
        for part in ("book", "pension")
        for name, (title, holds) in _OF_A_VALUE.items()
    },
    "year_end/steps": ("Year-end steps", "Why the value moved between the two dates"),
    "year_end/groups": ("Year-end by group", "The same for each group"),
    "year_end/counts": ("Year-end counts", "The policies and their amounts, from one book to the other"),
    "year_end/deaths": ("Year-end deaths", "The period's deaths against the opening basis"),
    "year_end/bases": ("Year-end bases", "Life expectancy and interest on both bases"),
    "year_end/capital": ("Year-end capital", "The capital and the risk margin on both dates"),
    "portfolio/ratios": ("Actual to expected", "The portfolio's deaths against the basis, by group"),
    "portfolio/both_sexes": ("A to E of both sexes", "The same for both sexes together"),
    "portfolio/by_age": ("A to E by age", "The same by age band"),
    "portfolio/by_time": ("A to E over time", "The same by year"),
    "portfolio/values": ("Own values", "Life expectancy and annuity on the own table"),
    "portfolio/graduation": ("Own table by age", "Crude, reference and own q in the study's middle year"),
    "portfolio/methods": ("Own table methods", "Each method's held-out deviance"),
    "portfolio/backtest": ("Own table backtest", "The last years' deaths, predicted from the first"),
    "portfolio/tests": ("Tests of the basis", "Chi-square, signs and runs"),
    "portfolio/exposure": ("Exposure", "The portfolio's deaths and exposure by cell"),
    "factors/tests": ("Rating factors", "The test of dropping each factor, and whether it is kept"),
    "factors/relativities": ("Relativities", "Each level's hazard over its base's, by age, with 95% intervals"),
    "factors/ratios": ("A to E by factor", "By every factor, before and after, by lives and by amounts"),
    "factors/held_out": ("Factors held out", "The deviance on lives and on years that the model has not seen"),
    "factors/coefficients": ("Factor coefficients", "The regression's coefficients, with their standard errors"),
    "validation/league": ("League", "The models' ranks on each measure"),
    "validation/scores": ("Scores", "Every measure, by every grouping"),
    "validation/values": ("Backtest of values", "What each model would have said at past dates, and what came"),
    "validation/criteria": ("Criteria", "AIC and BIC"),
    "validation/folds": ("Folds", "The years and the process of each fold"),
    "fit/parameters": ("Parameters", "The fitted parameters, with their standard errors"),
    "forecast/indices": ("Indices", "The period indices, past and projected"),
}
# The columns that are written as grids by age and year: the table, the column, the sheet, and what that holds.
_OWN_TABLE = (
    ("portfolio/rates", "qx", "Own q", "The own table: q by single age and year"),
    ("portfolio/rates", "qx_lower_95", "Own q lower 95", "The lower end of its 95% band"),
    ("portfolio/rates", "qx_upper_95", "Own q upper 95", "The upper end"),
)
_AS_MODELLED = (
    ("forecast/standard", "qx_standard", "Standard table q", "The standard table in the forecast's cells"),
    ("forecast/rates", "qx", "Projected q", "The forecast at the data's own ages"),
    ("forecast/rates", "qx_lower_95", "Projected q lower 95", "The lower end of its 95% band"),
    ("forecast/rates", "qx_upper_95", "Projected q upper 95", "The upper end"),
    ("tables/improvement", "improvement", "Improvement", "The yearly fall of that q"),
    ("fit/rates", "qx", "Fitted q", "The model's rates, blank in years that it does not fit"),
)


class Sheet(NamedTuple):
    """One sheet: its title, a line on what it holds, and its table."""

    title: str
    holds: str
    frame: pd.DataFrame
    # The part of the results whose warnings it carries.
    part: str = ""
    # A program takes every column of a grid for a year, so no warning may stand in its header.
    is_grid: bool = False
    # Whether it has q by single age and calendar year.
    is_to_price_with: bool = False


def title_of_table(name: str) -> str:
    """Return the title of the sheet that holds a tidy table of the results."""
    return {"summary/values": QUOTED_VALUES, "summary/record": QUOTED_BACKTEST}.get(name) or _TIDY[name][0]


def sheets_of(results: StudyRun, tables: list[PricingTable], quoted: Iterable[Sheet]) -> Iterator[Sheet]:
    """Yield the sheets in order. The own table and the leading populations' tables to price with come first.

    `quoted` are those that hold what the first sheet quotes.
    """
    populations = [results.data.populations[row] for row in leading_rows(results.data)]
    leading = {(population.name, population.sex) for population in populations}
    first = [table for table in tables if table.is_own_table or (table.population, table.sex) in leading]
    year = valuation_year(results)
    for table in first:
        yield from _to_price_with(table, year)
    for name, column, title, holds in _OWN_TABLE:
        if name in results.table_names:
            yield Sheet(title, holds, _by_age_and_year(results.table(name), column), "portfolio", is_grid=True)
    for name, (title, holds) in _TIDY.items():
        if name in results.table_names:
            yield Sheet(title, holds + _remark_on(results, name), _tidy(results, name), _part_of(name))
    yield from quoted
    yield from _at_the_ages_of_the_data(results)
    for table in tables:
        if table not in first:
            yield from _to_price_with(table, year)
    yield Sheet("Settings", "Every setting and version, and the data's fingerprint", provenance(results))


def _remark_on(results: StudyRun, table: str) -> str:
    """Return what tells a table from another that it could be taken for: which backtest, or on whose mortality."""
    part = _part_of(table)
    if table == "validation/values" and quoted_backtest(results) == "summary/record":
        return f". It is the contest's own test, and not the one quoted above: that is on “{QUOTED_BACKTEST}”"
    places = ""
    if part in ("pension", "book"):
        places = places_valued(results, part)
    elif part == "portfolio" and table != "portfolio/exposure":
        places = results.facts(PortfolioFacts).population
    # The table of bases names each one's own.
    return f" (on the mortality of {places})" if places and table != f"{part}/bases" else ""


def _part_of(table: str) -> str:
    part, _, _ = table.partition("/")
    return part


def _short_name(table: PricingTable) -> str:
    """Return a name for a table's sheets. Excel forbids some characters there, and the sex must survive the cut."""
    name = table.population
    if table.is_own_table:
        name = "own" if name == "Portfolio" else f"own {name}"
    name = _FORBIDDEN_IN_A_TITLE.sub(" ", name)
    return f"{name[:_LONGEST_POPULATION].strip()} {table.sex[:1].upper()}".strip()


def _to_price_with(table: PricingTable, year: int) -> Iterator[Sheet]:
    grids = {
        "q": (table.q, "q by single age and calendar year"),
        "Born": (table.by_birth(year), "q by single age and year of birth"),
        "Improvement": (table.improvements(), "1 - q(x, t) / q(x, t - 1), by single age and calendar year"),
    }
    for kind, (grid, holds) in grids.items():
        yield Sheet(
            f"{kind} {_short_name(table)}",
            f"{table.label}: {holds}",
            grid.reset_index(),
            table.part,
            is_grid=True,
            is_to_price_with=kind == "q",
        )


def _at_the_ages_of_the_data(results: StudyRun) -> Iterator[Sheet]:
    """Yield the rates as they were modelled and observed, which may be for age groups."""
    data = results.data
    on_groups = ""
    if (data.widths[:-1] > 1).any():
        on_groups = "; each q is for a whole age group, so do not price on it"
    for name, column, title, holds in _AS_MODELLED:
        if name in results.table_names:
            grid = _with_age_groups(_by_age_and_year(results.table(name), column), data)
            yield Sheet(title, holds + on_groups if column == "qx" else holds, grid, _part_of(name), is_grid=True)
    yield Sheet("Observed q", f"The data{on_groups}", _with_age_groups(_by_age_and_year(data.to_frame(), "qx"), data))


def _by_age_and_year(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return one column as a grid, with a row for each population and age, and a column for each year."""
    if "year" not in cells:
        return cells[[*_CELL_KEYS, column]]
    order = pd.MultiIndex.from_frame(cells[_CELL_KEYS].drop_duplicates())
    return cells.pivot(index=_CELL_KEYS, columns="year", values=column).reindex(order).reset_index()


def _with_age_groups(grid: pd.DataFrame, data: MortalityData) -> pd.DataFrame:
    """Return a grid whose ages are labelled as groups if they are, so that a group never passes for one age."""
    closed_widths = data.widths[:-1] if data.open_ended else data.widths
    if (closed_widths == 1).all():
        return grid
    labels = dict(zip(data.ages.tolist(), data.age_labels, strict=True))
    return grid.assign(age=grid["age"].map(labels)).rename(columns={"age": "age group"})


def _tidy(results: StudyRun, name: str) -> pd.DataFrame:
    rows = results.table(name)
    if name != "tables/abridged_table":
        return rows
    # A population's last row has no next age.
    next_ages = rows["age"].shift(-1).where(lambda ages: ages > rows["age"])
    labels = [_group_label(age, next_age) for age, next_age in zip(rows["age"], next_ages, strict=True)]
    return rows.assign(age=labels).rename(columns={"age": "age group"})


def _group_label(age: int, next_age: float) -> str:
    if pd.isna(next_age):
        return f"{age}+"
    return str(age) if next_age == age + 1 else f"{age}-{int(next_age) - 1}"
