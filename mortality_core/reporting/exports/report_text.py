"""What the report says of the method and of its limits. A formula is a line that `typesetting` can set."""

from collections.abc import Iterator
from typing import NamedTuple

from mortality_core._util.errors import listing
from mortality_core.data.world import COUNTRIES
from mortality_core.ensembles.average import members_of
from mortality_core.models.catalogue import AUTO, CATALOGUE, ON_THE_TREND
from mortality_core.reporting.conclusion import forecast_facts_of, long_term_rates
from mortality_core.reporting.wording import title_of
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import name_today
from mortality_core.study.study_run import StudyRun
from mortality_core.trend.method import FULL, PLAIN
from mortality_core.trend.projection import taper_of
from mortality_core.trend.steadiness import SCALE_AGES, Calibration


class Step(NamedTuple):
    heading: str
    text: str
    formulas: tuple[str, ...] = ()


_SUBSCRIPTS = "x is the age, t the year and i the population; m is the central death rate, q the probability of death."

_SPLIT = "Age groups are split along straight lines in the log hazard, scaled so that each group keeps its rate. "
_TREND = (
    "Each population, or each pool of regions, is fitted to its recent years, which weigh less the older they are. T "
    "is its last year fitted, a the level then, and b the recent slope; b is smoothed over age and drawn towards the "
    "reference's, so it need not follow a lull at one age. g is a cohort's effect, and is 0 for grouped ages."
)
_EXCESS = Step(
    "The excess",
    "Each year's mortality is split into the trend and an excess e, with its own pattern by age. Both are estimated "
    "together, from all the sexes and regions. What is left in the last year fades with the half-life H, but for the "
    "share s that stays. It is added to log m.",
    ("e[T+h,x] = e[T,x] (s + (1 − s) 2^{−h / H})",),
)


def _trend_bands(calibration: Calibration) -> Step:
    scales = listing(f"{scale:g} at {age}" for age, scale in zip(SCALE_AGES, calibration.scales, strict=True))
    level, slope = calibration.level.sd, calibration.slope.sd
    return Step(
        "The trend's own error",
        "h years ahead, the variance of log m is that of the fit, plus the sum below: a walk of the level, and a "
        f"slope that drifts. By age, s is {scales}. U and V are at least 1, and grow as the population's past was "
        "unsteady, or far from the reference. The constants come from 26 countries.",
        (f"s[x]^{{2}} (({level:g} U)^{{2}} h + ({slope:g} V)^{{2}} Σ[j = 1 … h] ((1 − 0.95^{{j}}) / 0.05)^{{2}})",),
    )


def _long_term(results: StudyRun) -> str:
    rates = "; ".join(f"{rate} at {ages}" for ages, rate in long_term_rates(results, tuple(range(5, 110, 10))).items())
    first, last = taper_of(results.study.forecast)
    said = f"As a yearly fall it is {rates}. " * bool(rates) + f"It tapers to 0 from age {first} to {last}."
    if "western countries" in forecast_facts_of(results).get("explanation", ""):
        said += f" The countries, by their codes in the Human Mortality Database, are {', '.join(COUNTRIES)}."
    return said


def _model(results: StudyRun) -> Iterator[Step]:
    study = results.study
    name = name_today(study, study.model)
    explanation = results.parts["forecast"].facts.get("explanation", "") if results.has("forecast") else ""
    if results.has("fit"):
        facts = results.parts["fit"].facts
        whose = "" if facts["model"] == study.model else f"{title_of(study.model)} rests on this fit. "
        state = "converged" if facts["converged"] else "did NOT converge"
        text = (
            f"{whose}{facts['title']}; likelihood: {facts['likelihood']}. It has {facts['n_parameters']:,} parameters "
            f"on {facts['n_cells']:,} cells, and {state}. {_SUBSCRIPTS}"
        )
        if name in ON_THE_TREND:
            text += f" {_TREND}"
        source = f" Source: {facts['source'].removeprefix('After ')}." if facts["source"] else ""
        yield Step("Model", text + source, (facts["formula"],))
    if "+" in name:
        members = [CATALOGUE[member] for member in members_of(name) if member in CATALOGUE]
        yield Step(
            "Members", f"The forecast averages log m over {title_of(name)}.", tuple(own.formula for own in members)
        )
    if name in ON_THE_TREND:
        formulas = (
            "log m[x,T+h] = a[x] + g[T+h-x] + Σ[j = 1 … h] (ω[j] b[x] + (1 − ω[j]) ℓ[x])",
            "ω[j] = max(1 − j / N, 0)^{2}",
        )
        span = study.forecast.convergence_years
        text = f"{explanation} Below, ℓ is the long-term slope of log m, and N is {span} years."
        yield Step("Projection", text, formulas)
        if name == AUTO:
            yield _EXCESS
        yield Step("The long-term rate", _long_term(results))
        yield _trend_bands((FULL if name == AUTO else PLAIN).calibration)
    elif "forecast/indices" in results.table_names:
        processes = (
            "; ".join(results.table("forecast/indices")["process"].unique()[:6]) or "none, so the rates stay level"
        )
        start = study.forecast.jump_off or (CATALOGUE[name].jump_off if name in CATALOGUE else "fitted")
        rates = {"fitted": "fitted rates", "observed": "last observed rates"}.get(
            start, f"mean of the last {start[5:]} years"
        )
        text = f"{explanation} The indices are projected by: {processes}. The forecast starts from the {rates}."
        yield Step(
            "Projection",
            text.strip(),
            ("k[t] = k[t-1] + δ + ε[t]",) if "random walk with drift" in processes.lower() else (),
        )


def method_of(results: StudyRun) -> Iterator[Step]:
    study = results.study
    yield from _model(results)
    sources = {
        "the trend's future course": study.forecast.index_error,
        "the error of its estimate": study.forecast.drift_error,
        "the error of the other parameters": study.forecast.parameter_error,
    }
    held = ", ".join(source for source, is_in in sources.items() if is_in) or "nothing"
    yield Step(
        "Bands",
        f"They hold: {held}. Those of values are quantiles over simulated paths, from the seed {study.forecast.seed}.",
    )
    if results.has("tables"):
        terms = study.valuation or Valuation()
        split = _SPLIT * bool((results.data.widths[:-1] > 1).any())
        held_to = ", turned towards an m of 0.71 to 0.82 at 110" * (terms.closure == "anchored")
        closure = f"{split}Beyond the last reliable age, m follows Kannisto's logistic curve to 120{held_to}."
        yield Step("Life table", closure, ("q[x] = m[x] / (1 + m[x] / 2)", "l[x+1] = l[x] (1 − q[x])"))
        year = "t + j" if terms.cohort else "t"
        text = (
            f"A life aged x in year t takes the rate of age x + j in year {year}. l starts at 1, L is the time "
            f"lived at each age, and v = 1 / {1 + terms.interest:g}. The annuity's sum runs over the years of cover."
        )
        yield Step("Values", text, ("life expectancy = Σ[j] L[x+j]", "annuity = Σ[j] v^{j} l[x+j]"))
    if results.has("portfolio"):
        text = (
            "Expected deaths are each cell's exposure times the basis's hazard μ. The own table moves that hazard by "
            f"δ at each age, and keeps the basis's trend. {results.parts['portfolio'].facts.get('explanation', '')}"
        )
        yield Step("Own table", text, ("own μ[x,t] = exp(δ[x]) μ[x,t]",))
    if results.has("book") or results.has("pension"):
        text = (
            "Each payment c is discounted from its time t, and weighted by the probabilities M and S that the "
            "member and the spouse are alive; r is the spouse's share. Deaths fall evenly over each year of age, and "
            "lives are independent."
        )
        yield Step("Pensions", text, ("value = Σ[t] c[t] v[t] (M[t] + r (1 − M[t]) S[t])",))


def limits_of(results: StudyRun) -> list[str]:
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
