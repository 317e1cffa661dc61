"""What the report says of the method and of its limits."""

from collections.abc import Iterator
from typing import NamedTuple

from mortality_core._util.errors import listing
from mortality_core._util.messages import joined
from mortality_core.data.world import COUNTRIES
from mortality_core.ensembles.average import members_of
from mortality_core.models.catalogue import AUTO, CATALOGUE, ON_THE_TREND
from mortality_core.reporting.conclusion import long_term_rates, projection_facts
from mortality_core.reporting.wording import title_of
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import name_today
from mortality_core.study.parts.facts import FitFacts, ForecastFacts, PortfolioFacts
from mortality_core.study.study_run import StudyRun
from mortality_core.trend.method import FULL, PLAIN
from mortality_core.trend.projection import taper_of
from mortality_core.trend.steadiness import SCALE_AGES, Calibration


class Step(NamedTuple):
    """One step of the method. Its formulas are written as `typesetting.formula` takes them."""

    heading: str
    text: str
    formulas: tuple[str, ...] = ()


_MOST_PROCESSES_NAMED = 6
_SUBSCRIPTS = "x is the age, t the year and i the population; m is the central death rate, q the probability of death."

_SPLIT = "Age groups are split along straight lines in the log hazard, scaled so that each group keeps its rate. "
_TREND = (
    "Each population, or each pool of regions, is fitted to its recent years, which weigh less the older they are. T "
    "is its last year fitted, a the level then, and b the recent slope; b is smoothed over age and drawn towards the "
    "long-term one, so it need not follow a lull at one age. g is a cohort's effect, and is 0 for grouped ages."
)
_EXCESS = Step(
    "The excess",
    "Each year's mortality is split into the trend and an excess e, with its own pattern by age. Both are estimated "
    "together, from all the sexes and regions. What is left in the last year fades with the half-life H, but for the "
    "share s that stays. It is added to log m.",
    ("e[T+h,x] = e[T,x] (s + (1 − s) 2^{−h / H})",),
)
_RATING_FACTORS = Step(
    "Rating factors",
    "Each life's hazard is the reference's, times a smooth curve by age for its sex, times an effect for each factor. "
    "An effect fades between the ages 50 and 105, and may do so sooner or later as far as the deaths show. It is a "
    "Poisson regression on cells, with priors that draw rare levels towards the others. A factor is recommended if "
    "the likelihood ratio of dropping it is significant. A spouse takes the table of her or his sex as a whole.",
    (),
)
_PENSIONS = Step(
    "Pensions",
    "Each payment c is discounted from its time t, and weighted by the probabilities M and S that the member and the "
    "spouse are alive; r is the spouse's share. Deaths fall evenly over each year of age, and lives are independent.",
    ("value = Σ[t] c[t] v[t] (M[t] + r (1 − M[t]) S[t])",),
)


def method_of(results: StudyRun) -> Iterator[Step]:
    """Yield the steps from the fit to the values, as far as the results have taken them."""
    study = results.study
    model = name_today(study, study.model)
    if results.has("fit"):
        yield _fit(results, model)
    if len(members_of(model)) > 1:
        formulas = tuple(CATALOGUE[member].formula for member in members_of(model) if member in CATALOGUE)
        yield Step("Members", f"The forecast averages log m over {title_of(model)}.", formulas)
    if model in ON_THE_TREND:
        yield from _projection_of_the_trend(results, model)
    elif "forecast/indices" in results.table_names:
        yield _projection_of_indices(results, model)
    yield _bands(study.forecast)
    if results.has("tables"):
        terms = study.valuation or Valuation()
        yield _life_table(results, terms)
        yield _values(terms)
    if results.has("portfolio"):
        yield _own_table(results.facts(PortfolioFacts))
    if results.has("factors"):
        yield _RATING_FACTORS
    if results.has("book") or results.has("pension"):
        yield _PENSIONS


def _fit(results: StudyRun, model: str) -> Step:
    facts = results.facts(FitFacts)
    sentences = []
    if facts.model != results.study.model:
        sentences.append(f"{title_of(results.study.model)} rests on this fit.")
    state = "converged" if facts.converged else "did NOT converge"
    sentences += [
        f"{facts.title}; likelihood: {facts.likelihood}.",
        f"It has {facts.n_parameters:,} parameters on {facts.n_cells:,} cells, and {state}.",
        _SUBSCRIPTS,
    ]
    if model in ON_THE_TREND:
        sentences.append(_TREND)
    if facts.source:
        sentences.append(f"Source: {facts.source.removeprefix('After ')}.")
    return Step("Model", " ".join(sentences), (facts.formula,))


def _explanation(results: StudyRun) -> str:
    return results.facts(ForecastFacts).explanation if results.has("forecast") else ""


def _projection_of_the_trend(results: StudyRun, model: str) -> Iterator[Step]:
    formulas = (
        "log m[x,T+h] = a[x] + g[T+h-x] + Σ[j = 1 … h] (ω[j] b[x] + (1 − ω[j]) ℓ[x])",
        "ω[j] = max(1 − j / N, 0)^{2}",
    )
    legend = f"Below, ℓ is the long-term slope of log m, and N is {results.study.forecast.convergence_years} years."
    yield Step("Projection", joined(" ", [_explanation(results), legend]), formulas)
    if model == AUTO:
        yield _EXCESS
    yield _long_term_rate(results)
    yield _trend_bands(FULL.calibration if model == AUTO else PLAIN.calibration)


def _long_term_rate(results: StudyRun) -> Step:
    sentences = []
    rates = long_term_rates(results, tuple(range(5, 110, 10)))
    if rates:
        by_age = "; ".join(f"{rate} at {ages}" for ages, rate in rates.items())
        sentences.append(f"As a yearly fall it is {by_age}.")
    first, last = taper_of(results.study.forecast)
    sentences.append(f"It tapers to 0 from age {first} to {last}.")
    facts = projection_facts(results)
    if facts and facts.long_term_uses_world:
        sentences.append(f"The countries, by their codes in the Human Mortality Database, are {', '.join(COUNTRIES)}.")
    return Step("The long-term rate", " ".join(sentences))


def _trend_bands(calibration: Calibration) -> Step:
    scales = listing(f"{scale:g} at {age}" for age, scale in zip(SCALE_AGES, calibration.scales, strict=True))
    level, slope = calibration.level.sd, calibration.slope.sd
    return Step(
        "The trend's own error",
        "h years ahead, the variance of log m is that of the fit, plus the sum below: a walk of the level, and a "
        f"slope that drifts. By age, s is {scales}. U and V are at least 1, and grow as the population's past was "
        "unsteady, or far from the long-term trend. The constants come from 26 countries.",
        (f"s[x]^{{2}} (({level:g} U)^{{2}} h + ({slope:g} V)^{{2}} Σ[j = 1 … h] ((1 − 0.95^{{j}}) / 0.05)^{{2}})",),
    )


def _projection_of_indices(results: StudyRun, model: str) -> Step:
    processes = results.table("forecast/indices")["process"].unique()[:_MOST_PROCESSES_NAMED]
    named = "; ".join(processes) or "none, so the rates stay level"
    text = f"The indices are projected by: {named}. The forecast starts from the {_starting_rates(results, model)}."
    formulas = ("k[t] = k[t-1] + δ + ε[t]",) if results.facts(ForecastFacts).has_a_walk_with_drift else ()
    return Step("Projection", joined(" ", [_explanation(results), text]), formulas)


def _starting_rates(results: StudyRun, model: str) -> str:
    usual = CATALOGUE[model].jump_off if model in CATALOGUE else "fitted"
    jump_off = results.study.forecast.jump_off or usual
    if jump_off == "fitted":
        return "fitted rates"
    if jump_off == "observed":
        return "last observed rates"
    return f"mean of the last {jump_off.removeprefix('mean:')} years"


def _bands(options: ForecastOptions) -> Step:
    sources = {
        "the trend's future course": options.index_error,
        "the error of its estimate": options.drift_error,
        "the error of the other parameters": options.parameter_error,
    }
    held = ", ".join(source for source, is_held in sources.items() if is_held) or "nothing"
    text = f"They hold: {held}. Those of values are quantiles over simulated paths, from the seed {options.seed}."
    return Step("Bands", text)


def _life_table(results: StudyRun, terms: Valuation) -> Step:
    text = _SPLIT if (results.data.widths[:-1] > 1).any() else ""
    text += "Beyond the last reliable age, m follows Kannisto's logistic curve to 120"
    text += ", turned towards an m of 0.71 to 0.82 at 110." if terms.closure == "anchored" else "."
    return Step("Life table", text, ("q[x] = m[x] / (1 + m[x] / 2)", "l[x+1] = l[x] (1 − q[x])"))


def _values(terms: Valuation) -> Step:
    year = "t + j" if terms.cohort else "t"
    text = (
        f"A life aged x in year t takes the rate of age x + j in year {year}. l starts at 1, L is the time "
        f"lived at each age, and v = 1 / {1 + terms.interest:g}. The annuity's sum runs over the years of cover."
    )
    return Step("Values", text, ("life expectancy = Σ[j] L[x+j]", "annuity = Σ[j] v^{j} l[x+j]"))


def _own_table(facts: PortfolioFacts) -> Step:
    text = (
        "Expected deaths are each cell's exposure times the basis's hazard μ. The own table moves that hazard by "
        "δ at each age, and keeps the basis's trend."
    )
    return Step("Own table", joined(" ", [text, facts.explanation]), ("own μ[x,t] = exp(δ[x]) μ[x,t]",))


def limits_of(results: StudyRun) -> list[str]:
    """Return the sentences on what the results cannot tell."""
    limits = [
        "The bands assume that the model is right in kind. They foresee no pandemic, war or medical breakthrough.",
        "A backtest has few dates, and they share their years. It can show a model wrong, and hardly right.",
        "Rates at the oldest ages are a closure, and not estimates.",
    ]
    if name_today(results.study, results.study.model) == AUTO:
        limits.append(
            "The automatic model's record is that of 26 countries, nearly all European, in 1970-2019, and its method "
            "was chosen on those same data. Its 95% bands held about 96% of the time up to 30 years ahead, and 88% at "
            "31 to 40."
        )
    if not results.has("portfolio"):
        limits.append(
            "These are the rates of the data's own populations. Insured lives and pensioners often live longer."
        )
    return [*limits, "The product's manual, under Methods, has every equation and constant."]
