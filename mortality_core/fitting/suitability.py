"""The reasons why a model cannot be fitted to some data, and what a user should know when it can."""

import numpy as np

from mortality_core._util.arrays import Bools
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.models.predictor import factor_on, is_bilinear
from mortality_core.settings.fit import FitOptions

MIN_YEARS = 3
FEW_DEATHS = 5


def obstacle(model: Model, data: MortalityData) -> str | None:
    """Return the reason why the model cannot be fitted to data of this shape, or None if there is none."""
    indices = len([term for term in model.terms if factor_on(term, "year")])
    bilinear = len([term for term in model.terms if is_bilinear(term)])
    needed = max(MIN_YEARS, bilinear + 1)
    if bilinear > 1:
        needed += model._likelihood.years_lost
    years = int(data.usable.any((0, 2)).sum())
    if years < needed:
        return f"it needs at least {needed} years with data, and there are {years}"
    ages_needed = indices + 1 if model.has_cohort else indices
    if len(data.ages) < ages_needed:
        return f"it needs at least {ages_needed} ages, and there are {len(data.ages)}"
    if model.has_cohort and not follows_cohorts(data):
        return (
            f"a cohort effect needs age groups as wide as the step between years ({data.step}), "
            f"and these are {listing(np.unique(data.widths))} years wide, so cohorts cannot be followed"
        )
    return model._likelihood.obstacle(data, MIN_YEARS)


def follows_cohorts(data: MortalityData) -> bool:
    """Tell whether cohorts can be followed: each age group must be as wide as the step between years."""
    years_on_steps = ((data.years - data.years[0]) % data.step == 0).all()
    return bool(years_on_steps and (data.widths == data.step).all())


def can_refit_k(model: Model) -> bool:
    """Tell whether the setting `refit_k` applies: it needs a level and one other term."""
    return "refit_k" in model._likelihood.settings and len(model.terms) == 2


def data_notes(
    model: Model, likelihood: Likelihood, data: MortalityData, options: FitOptions, totals: tuple[int, ...] = ()
) -> dict[str, str]:
    """Return the notes on what was left out of a fit, and on where its numbers rest on little, by topic.

    `totals` are the rows that are fitted apart, as sums of others.
    """
    return (
        _notes_on_cells(likelihood, data, options)
        | _notes_on_ages(data)
        | _notes_on_the_method(model, likelihood, data, options)
        | _notes_on_totals(model, data, totals)
    )


def _notes_on_cells(likelihood: Likelihood, data: MortalityData, options: FitOptions) -> dict[str, str]:
    notes = {}
    zeros = data.usable & (data.m == 0)
    if zeros.any() and not options.graduate:
        if likelihood.on_counts:
            notes["zeros counted"] = f"Cells with no deaths ({zeros.sum():,}) count as observations."
        else:
            notes["zeros left out"] = f"Cells with no deaths ({zeros.sum():,}) are left out: they have no logarithm."
    in_fitted_years = ~np.isin(data.years, options.exclude_years)[:, None]
    missing = int((~data.usable & in_fitted_years).sum())
    if missing:
        notes["missing"] = f"Missing cells, and any q of 1 that closes a life table, get weight 0: {missing:,} in all."
    return notes


def _notes_on_ages(data: MortalityData) -> dict[str, str]:
    notes = {}
    cell_deaths, _ = data.counts
    deaths = cell_deaths.sum(1)
    observed = np.asarray(data.usable.any(1))
    barren = observed & (deaths == 0)
    if barren.any():
        notes["no deaths"] = (
            f"No deaths in any year at {places(data, barren)}: the rate there is a small stand-in, not an estimate."
        )
    thin = observed & ~barren & (deaths < FEW_DEATHS)
    if data.deaths is not None and thin.any():
        notes["few deaths"] = (
            f"Fewer than {FEW_DEATHS} deaths in all years together at {places(data, thin)}: do not rely on these ages."
        )
    if (~observed).any():
        notes["no cells"] = (
            f"No usable cell at {places(data, ~observed)}; rates that need a parameter there are left empty."
        )
    return notes


def _notes_on_the_method(
    model: Model, likelihood: Likelihood, data: MortalityData, options: FitOptions
) -> dict[str, str]:
    notes = {}
    if data.deaths is None and likelihood.on_counts:
        notes["no counts"] = (
            "The data have no counts, so the life table's own stand in: "
            "AIC and BIC rank models, but are not on a real sample's scale."
        )
    if options.graduate:
        notes["graduated"] = (
            "The model is fitted to graduated rates, so its deviance, AIC and BIC do not compare with a crude fit's. "
            "A forecast's bands come from the same model on the crude rates."
        )
    if draws_a_curve(model) and data.ages[0] < 40:
        notes[f"curve {model.name}"] = Message(
            model_name(model.name), " draws a smooth curve through all ages, and is meant for ages over 50."
        )
    return notes


def _notes_on_totals(model: Model, data: MortalityData, totals: tuple[int, ...]) -> dict[str, str]:
    notes: dict[str, str] = {}
    if totals:
        names = listing((data.labels[row] for row in sorted(totals)), 4)
        notes["totals"] = Message(
            "So that no life counts twice, the shared parameters of ",
            model_name(model.name),
            " and its criteria come from the parts alone. "
            f"Populations that are sums of others are fitted afterwards, with those parameters held: {names}.",
        )
    sexes = {population.sex for row, population in enumerate(data.populations) if row not in totals}
    shares_parameters = any(factor.scope != "population" for factor in model.parameters)
    if "total" in sexes and len(sexes) > 1 and shares_parameters:
        notes["counted twice"] = (
            "Both sexes together are fitted beside males or females, so the same lives count twice. Choose a sex."
        )
    return notes


def draws_a_curve(model: Model) -> bool:
    """Tell whether given functions of age take the place of a level for each age."""
    return any(factor.known for term in model.terms for factor in term) and model.terms[0][0].axis != "age"


def places(data: MortalityData, flagged: Bools) -> str:
    """Name the ages and populations that are flagged over (population, age), as in 'age 108, 109 (Iceland)'."""
    ages = listing(np.array(data.age_labels)[flagged.any(0)])
    who = "" if flagged.any(1).all() else f" ({listing(np.array(data.labels)[flagged.any(1)], 3)})"
    return f"age {ages}{who}"
