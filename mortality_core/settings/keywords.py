"""The settings as typed keywords, so that an editor completes and checks them.

Do not edit: `python -m docs.generate` writes this file from the declarations.
"""

# fmt: off
# ruff: noqa: E501

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict


class ReadKeywords(TypedDict, total=False):
    columns: Mapping[str, str] | Sequence[str]
    """Each column's role, by its name or its number from 1, for one table as in a.csv!3; or all the roles in order. A role is one of year, birth-year, age, duration, sex, population, code, measure, part, q, m, p, lx, deaths, exposure, january-population, male, female, total, ax, initial, improvement, value, ignore. A quantity may have a sex, as in deaths:male."""
    measure: Literal["q", "m", "p", "lx", "deaths", "exposure", "january-population"] | Mapping[str, Literal["q", "m", "p", "lx", "deaths", "exposure", "january-population"]] | None
    """What unnamed values are, for all tables or by file, sheet or table: q, m, p, lx, deaths, exposure, january-population."""
    per: Literal[1, 100, 1000, 10000, 100000] | Mapping[str, Literal[1, 100, 1000, 10000, 100000]] | None
    """q and m are given per this many, in all tables or by table."""
    decimal: Literal[".", ","] | None
    """The decimal mark."""
    encoding: str | None
    """The encoding of text that is not Unicode, such as cp1252."""
    year: int | Mapping[str, int] | None
    """The year of a table that names none, for all tables or by table."""
    sex: Literal["male", "female", "total"] | Mapping[str, Literal["male", "female", "total"]] | None
    """The sex of a table that names none, for all tables or by table."""
    last_age: Literal["open", "closed"] | None
    """Whether the last age or age group also holds all older ages, where its label does not say."""
    sheets: Sequence[str]
    """Read only these sheets or R objects."""
    single_ages: bool
    """Ages such as 60, 65, 70 are single ages, not groups."""
    years_are: Literal["calendar", "birth"] | Mapping[str, Literal["calendar", "birth"]] | None
    """Whether the years are calendar years or years of birth, in all tables or by table: calendar, birth."""
    age_basis: Literal["exact", "nearest", "last", "reached"] | Mapping[str, Literal["exact", "nearest", "last", "reached"]] | None
    """Where the year of age x starts, in all tables or by table: at x (exact, nearest), at x + 1/2 (last: an insurer's age last birthday), or at x - 1/2 (reached: the age reached in the year)."""
    ages_are: Literal["entry", "attained"] | None
    """Whether a select table's rows are by age at entry or by attained age."""
    q_covers: Literal["group", "year"] | None
    """Whether an age group's q is for the whole group or for one year."""
    sexes: Mapping[str, Literal["male", "female", "total"]]
    """The sex that each label stands for."""
    duration: int | None
    """A select table's policy year, counted from 1. On a basis the life is now in that year, and moves on to the ultimate rates. A data set holds that one year's rates."""
    unusual: Literal["ask", "keep"]
    """What to do with data that do not look like human mortality."""
    recipe: Mapping[str, Any] | None | str | PathLike[str]
    """Where the ages, years and values stand, as marked on the Data page."""
    ranges: Literal["to-end", "as-marked"] | None
    """Whether a recipe that stops short of the table's end, or of its later sheets, reads on."""
    relabel: Mapping[str, str]
    """What each name or year that was typed into a recipe is in this file."""


class FitKeywords(TypedDict, total=False):
    weights: Literal["lx", "none", "deaths"]
    """Binomial weights: lx or initial exposure, or none. 'deaths' weighs the m- models' cells."""
    link: Literal["log", "logit"] | None
    """Poisson on log m, or binomial on logit q."""
    clip_cohorts: int
    """Oldest and youngest cohorts that get weight 0."""
    exclude_years: Sequence[int]
    """Years left out of the fit, such as a pandemic's."""
    year_weights: Mapping[int, float] | None
    """How much a year counts, from 0 (left out) to 1 (in full). A year in exclude_years stays out."""
    reference: str | None
    """The population that sets the common trend of a two-stage model, or 'pooled' for all. For converging and auto it sets the long-term rate, and can also be several ('A; B') or 'world'."""
    pooling: Literal["together", "alone"] | None
    """Whether auto takes the places for regions of one whole, or fits each alone. By default countries are alone."""
    clusters: int | Mapping[str, int | str] | None
    """How many clusters to find, or each population's cluster."""
    quantile: float
    """The quantile that lc-median fits."""
    refit_k: bool
    """Refit lc-svd's index to each year's total deaths."""
    extra_term: bool
    """Add the optional term of plat or cae."""
    graduate: bool
    """Smooth q with beta kernels before fitting."""
    sensitivity: float
    """How far the kernels' bandwidth adapts, from 0 to 1."""


class ForecastKeywords(TypedDict, total=False):
    kt: Literal["rw-drift", "auto-arima", "arima", "coherent"] | None
    """The process of the period indices."""
    order: Sequence[int] | Mapping[str, Sequence[int]] | None
    """p, d, q for the process 'arima': one for all, or one for each index."""
    drift: bool
    """Allow a drift or a constant in the index process."""
    reversion: Literal["exact", "least-squares"]
    """How the process 'coherent' estimates an own index's AR(1)."""
    criterion: Literal["aicc", "aic", "bic"]
    """What auto-arima minimises."""
    max_p: int
    """auto-arima's largest AR order."""
    max_q: int
    """auto-arima's largest MA order."""
    d: int | None
    """auto-arima's differences, in place of the KPSS test."""
    jump_off: str | None
    """The rates that the forecast starts from: 'fitted', 'observed' or 'mean:N'."""
    look_back: int | None
    """Estimate the trend from the last N years only."""
    trend_exclude: Sequence[int]
    """Years left out of the trend, but not of the fit."""
    long_term_rate: float | None
    """The yearly fall in mortality that converging and auto settle at, as a fraction: 0.015 is 1.5%."""
    convergence_years: int
    """The years in which recent improvements run into the long-term rate."""
    taper: Sequence[int] | None
    """The ages between which the long-term rate falls to 0: by default 85-110 for a rate that you set, else 95-110."""
    excess_half_life: float
    """The years in which auto halves what is left of the last year's excess mortality."""
    excess_stays: float
    """The share of the last year's excess mortality that auto keeps for good, as a fraction: 0.25 is 25%."""
    index_error: bool
    """Bands include the index process."""
    drift_error: bool
    """Bands include the error of the estimated drift."""
    parameter_error: bool
    """Bands include the error of the fitted parameters."""
    bootstrap: int
    """Refits for the parameter error; 0 uses its normal limit."""
    seed: int
    """Seeds the bootstrap, the simulated paths and random splits."""


class ValuationKeywords(TypedDict, total=False):
    age: int | None
    """The life's age."""
    year: int | None
    """The valuation year; by default the forecast's first, or the last one observed."""
    cohort: bool
    """Follow the life through later years, instead of one year's rates."""
    interest: float
    """The yearly rate as a fraction: 0.02 is 2%."""
    term: int | None
    """Years of cover; by default for life."""
    deferred: int
    """Years before the cover starts."""
    closure: Literal["anchored", "kannisto"]
    """How a table goes on beyond its last reliable age: Kannisto's curve held to the usual level at 110, or plain."""
    paths: int
    """Simulated paths behind the bands and the quantile."""


class ScenarioKeywords(TypedDict, total=False):
    level_shock: float
    """The change in every projected q: -0.2 is a fall of 20%."""
    long_term_shift: float
    """What is added to the long-term rate of improvement: 0.005 is half a point."""
    pandemic_excess: float
    """A pandemic's excess mortality in the valuation year: 0.15 is 15%."""
    pandemic_years: int
    """The years over which that excess fades to 0."""
    one_year: int
    """Re-estimations for the one-year view, such as 1000; 0 leaves it out."""


class PastValueKeywords(TypedDict, total=False):
    age: int | None
    """The life's age; by default 65, or the nearest that the data have."""
    interest: float
    """The yearly rate as a fraction: 0.02 is 2%."""
    term: int | None
    """The annuity's years; by default 20, or less where the data are short."""
    origins: Sequence[int]
    """The dates; by default every fifth year back from the latest that can be tested."""
    dates: int
    """The most dates that are chosen by default."""
    window: int | None
    """Train on the last N years before each date only."""
    paths: int
    """Simulated paths behind the bands."""


class ViewKeywords(TypedDict, total=False):
    colour_by: Literal["parameter", "error", "best", "expectancy", "clusters", "observed", "ratio"] | None
    """What the map shows; by default the first that the model has."""
    estimate: Literal["crude", "shrunk", "smoothed"]
    """The map's ratio of deaths: as observed, shrunk towards the mean, or smoothed over neighbours."""
    highlight: Sequence[str]
    """Up to eight populations, by label, to draw in colour. The first is that of bands and heat maps."""
    at_age: int | None
    """The age of figures over the years; by default 65."""
    at_year: int | None
    """The year of figures over the ages; by default the last."""
    pooled_years: int
    """How many years up to that one are pooled in a map of observed values."""
    rate: Literal["logit", "q", "log-m"]
    """The scale on which rates are drawn."""
    normalisation: Literal["model", "sum", "first"]
    """The constraints under which parameters are shown."""
    residual: Literal["deviance", "pearson"]
    """The kind of residual."""
    measure: str
    """The measure on which models are compared."""
    scale: Literal["q", "m", "log-m"]
    """What errors are measured on."""
    by: Literal["age_band", "year_band", "age", "year", "population"]
    """What the in-sample errors are grouped by."""
    of_model: str | None
    """The model whose folds are shown; by default the best."""
    map_sex: str | None
    """The sex on the map; by default the first."""
    join: str | None
    """The column of your boundaries that has the populations' names or codes; by default the one that joins best."""
    level: int | None
    """The level of your boundaries, from 0, where areas lie within others; by default the one that joins best."""
    quartiles: bool
    """Colour the map by quartile."""
    reverse: bool
    """Reverse the map's colours."""
    abridged: bool
    """Show the life table in five-year groups."""


class RecordKeywords(TypedDict, total=False):
    columns: Mapping[str, str]
    """Each column's role, by its name or its number from 1: birth-date, entry-date, exit-date, death-date, status-date, issue-date, entry-age, exit-age, time, status, sex, amount, id, group, ignore."""
    statuses: Mapping[str, Literal["death", "other", "in-force"]]
    """Which statuses are a death. For one that is in-force, a date of the status is no exit."""
    sexes: Mapping[str, Literal["male", "female", "unknown"]]
    """The sex that each label stands for. '*' is that of records which have none."""
    dates: Literal["dmy", "mdy", "ymd"] | None
    """The order of day, month and year in written dates."""
    stored_dates: Literal["right", "swapped"] | None
    """Whether a spreadsheet swapped day and month in the cells that it took for dates."""
    decimal: Literal[".", ","] | None
    """The decimal mark of the rows."""
    encoding: str | None
    """The encoding of the rows, if not Unicode."""
    sheets: Sequence[str]
    """Read rows from these sheets only."""
    keep: Sequence[str]
    """Further columns to keep, to group by. '*' keeps all that have few values."""
    without_status: Mapping[str, Literal["alive", "dead", "skip"]]
    """What the lives are in a sheet or file that has no status."""
    repeats: Literal["once", "keep"]
    """Whether time that one id spends in two rows counts once, or each row counts."""
    amount_per: Literal["year", "half-year", "quarter", "month", "week"] | None
    """The period of a record's amount. It matters only when the survivors are valued as a book."""


class StandardKeywords(TypedDict, total=False):
    table: str | None
    """Which of the files' tables to take, by its name."""
    scale: str | None
    """Which of the files' improvement scales to take, or none."""
    base_year: int | None
    """The year whose rates the table gives, unimproved."""
    formula: Literal["exponential", "compound"] | None
    """How an improvement i acts over n years: exp(-i n), or (1 - i)^n."""
    improvements_are: Literal["falls", "changes", "percent-falls", "percent-changes", "factors"] | None
    """How the scale writes a fall of 1.5% a year: falls (0.015), changes (-0.015), percent-falls (1.5), percent-changes (-1.5) or factors (0.985)."""


class CountingKeywords(TypedDict, total=False):
    start: str | None
    """The study's first day, as 2015-01-01; by default the first entry."""
    end: str | None
    """The study's last day, which is included; by default the last date in the records."""
    by: Sequence[str]
    """What to group by: sex, age, age_band, year, duration, or a column of the records."""
    split: Literal["calendar", "policy-year"]
    """Split the time by age and calendar year, or by policy year."""
    convention: Literal["dates", "pyears", "elt", "actxps"]
    """Our own conventions, or those of survival::pyears, ELT or actxps, to reconcile with them."""


class ComparingKeywords(TypedDict, total=False):
    ages: Sequence[int] | None
    """The first and last age of the study."""
    skip_years: Sequence[int]
    """Calendar years to leave out of the study, such as a pandemic's."""
    multiplier: float
    """The basis's q is multiplied by this."""
    age_shift: int
    """A life aged x takes the basis's rate at x plus this."""
    exposed: Literal["central", "initial"] | None
    """Expected deaths are central exposure times the hazard, or initial exposure times q; initial by policy year."""


class GraduatingKeywords(TypedDict, total=False):
    method: Literal["auto", "credibility", "reference", "ratio", "brass", "glm", "whittaker", "gompertz", "makeham"]
    """How the own table is set against the basis; auto chooses by held-out deviance."""
    amounts: bool
    """Weight the own table by amounts, instead of lives."""


class ObservedKeywords(TypedDict, total=False):
    start: str | None
    """The study's first day, as 2015-01-01; by default the first entry."""
    end: str | None
    """The study's last day, which is included; by default the last date in the records."""
    ages: Sequence[int] | None
    """The first and last age of the study."""
    skip_years: Sequence[int]
    """Calendar years to leave out of the study, such as a pandemic's."""
    multiplier: float
    """The basis's q is multiplied by this."""
    age_shift: int
    """A life aged x takes the basis's rate at x plus this."""


class RatingKeywords(TypedDict, total=False):
    by: Sequence[str]
    """The factors to try: columns of the records, amount for the pension's size, or duration for the years since retirement. By default all that the records have."""
    include: Sequence[str]
    """Factors to keep, whatever their test says."""
    exclude: Sequence[str]
    """Factors to test and show, but to leave out of the basis."""
    numbers: Literal["curve", "bands"]
    """Whether a number such as the pension's size enters as a smooth curve, or in bands that are found for you."""
    as_numbers: Sequence[str]
    """Columns with few values that are numbers, and not codes."""
    as_categories: Sequence[str]
    """Columns with many values that are codes, and not numbers."""
    test_level: float
    """The chance that any factor with no effect is kept. The factors share it equally."""


class LabelKeywords(TypedDict, total=False):
    name: str | None
    """The saved basis's name; by default that of its file, or of its rates."""
    version: str
    """The saved basis's version."""
    date: str
    """The saved basis's date, as 2025-12-31; by default today."""
    note: str
    """A note to save with the basis, such as who approved it."""


class BookKeywords(TypedDict, total=False):
    columns: Mapping[str, str]
    """Each column's role, by its name or its number from 1: id, sex, birth-date, age, amount, amount-part, amount-check, amount-period, frequency, spacing, timing, start-age, start-date, purchase-date, deferred, term, term-left, end-age, end-date, guarantee, guarantee-left, guarantee-end-date, indexation, benefit, lives, form, reversion, spouse-amount, spouse-birth-date, spouse-age, spouse-sex, status, death-date, comment, group, ignore. Several amounts add up."""
    statuses: Mapping[str, Literal["in-payment", "deferred", "death", "gone", "other"]]
    """What each status means: in-payment, deferred, death, gone, or other for any that is not a death."""
    sexes: Mapping[str, Literal["male", "female", "unknown"]]
    """The sex that each label stands for. '*' is that of records which have none."""
    dates: Literal["dmy", "mdy", "ymd"] | None
    """The order of day, month and year in written dates."""
    stored_dates: Literal["right", "swapped"] | None
    """Whether a spreadsheet swapped day and month in the cells that it took for dates."""
    decimal: Literal[".", ","] | None
    """The decimal mark of the rows."""
    encoding: str | None
    """The encoding of the rows, if not Unicode."""
    sheets: Sequence[str]
    """Read rows from these sheets only."""
    keep: Sequence[str]
    """Columns to keep for a basis's rating factors, if the book has them. Those with few values are kept anyway."""
    frequency: int | None
    """Payments a year, where the book does not say: 1 to 14, 24, 26 or 52."""
    frequencies: Mapping[str, str]
    """The payments a year that each label stands for, or four-weekly, or unknown to leave its rows out."""
    timings: Mapping[str, Literal["advance", "arrears"]]
    """Whether each label stands for payment in advance or in arrears. '*' stands for a book with no such column."""
    repeats: Literal["add", "latest"] | None
    """Whether the rows of one life add up, or only the latest counts, as in a payroll of several months."""
    amounts: Literal["year", "month", "payment", "quarter", "week"] | None
    """Whether an amount is a year's pension, a month's, a quarter's, a week's, or one payment."""
    increases: Mapping[str, str]
    """The yearly increase that a label such as CPI stands for. Or, by an amount's column, its fixed increase or the column of its increases. '*' stands for every amount."""
    deferred_to: float | None
    """The age at which a deferred pension starts, where the book does not say."""
    spouse_gap: float | Literal["none"] | None
    """Where a spouse has a share but no age: the years by which the man is older, or none if there is no spouse."""
    units: Mapping[str, Literal["fraction", "percent", "years", "months", "ones", "thousands", "cents"]]
    """By role: indexation and reversion in fractions or per cent; term, guarantee and deferred in years or months; amount in ones, thousands or cents."""


class PensionKeywords(TypedDict, total=False):
    member: str | None
    """The population whose rates the life takes, by its label or its sex; by default the total, or the first."""
    months: float
    """Months since the last birthday."""
    benefit: Literal["annuity", "insurance"]
    """An annuity pays while the life lasts. Insurance pays once, at the end of the period of death."""
    amount: float
    """A year's payments, or the sum insured."""
    frequency: int
    """Payments a year: 1 to 14, 24, 26 or 52."""
    spacing: Literal["calendar", "even"]
    """By the calendar, 13 payments are monthly with an extra one in December, and 14 have another in June."""
    timing: Literal["advance", "arrears"]
    """Whether a payment falls at the start of its period, or at the end."""
    guarantee: float
    """Years that are paid whatever happens, once the pension has started."""
    indexation: float
    """The rise on each anniversary of the valuation, as a fraction."""
    spouse_age: float | None
    """The second life's exact age."""
    reversion: float
    """The share that goes on to a surviving spouse, as a fraction."""
    spouse_sex: Literal["other", "same"]
    """The second life's sex."""
    lives: Literal["member", "joint", "last-survivor"]
    """The contract runs while the member lives, while both do, or while either does."""


class RiskMarginKeywords(TypedDict, total=False):
    rules: Literal["2015", "2027"] | None
    """The risk margin's rules; by default those in force on the valuation date. The figures under both are given."""
    cost_of_capital: float | None
    """The yearly cost of capital as a fraction; by default 0.06 under the old rules, and 0.0475 from 2027."""
    margin_taper: float | None
    """The capital at time t counts this to the power t; by default 1 under the old rules, and 0.96 from 2027."""
    margin_floor: float | None
    """The least that the tapered capital counts; by default nothing under the old rules, and 0.5 from 2027."""


class NameKeywords(TypedDict, total=False):
    scheme_name: str
    """The name of the scheme or the book, for the board's pages."""
    opening_basis_name: str
    """The opening basis's name on the board's pages."""
    basis_name: str
    """The closing basis's name on the board's pages."""


class FitAndForecastKeywords(FitKeywords, ForecastKeywords, total=False):
    pass


class TableKeywords(ReadKeywords, StandardKeywords, total=False):
    pass


class ExperienceKeywords(CountingKeywords, ComparingKeywords, total=False):
    pass


class OwnTableKeywords(ExperienceKeywords, GraduatingKeywords, total=False):
    pass


class FactorKeywords(RatingKeywords, ObservedKeywords, total=False):
    pass


class BoardKeywords(NameKeywords, RiskMarginKeywords, ScenarioKeywords, total=False):
    pass


class StressKeywords(ValuationKeywords, ScenarioKeywords, total=False):
    pass


class ValueBacktestKeywords(PastValueKeywords, FitAndForecastKeywords, total=False):
    pass
