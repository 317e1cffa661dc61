"""The settings that the dashboard takes where the address gives none. Some differ from the library's defaults."""

from collections.abc import Sequence, Set
from datetime import date

from callbacks.address import PLACES, Flat, Query
from mortality_core._util.errors import MortalityError
from mortality_core.api.studies import Study
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.spain import find_spain
from mortality_core.models.catalogue import AUTO, BASELINE
from mortality_core.reporting.maps.choropleth import MANY_AREAS
from mortality_core.settings.validation import USUAL_MODELS

MONTHLY_PENSION: Flat = {"frequency": 12}

_MODELS_FOR_ONE = (AUTO, "lc-poisson", "lc-logit", "lc-svd")
# The youngest age from which the logit of q is near enough to a straight line for the CBD model.
_CBD_FROM_AGE = 40
# Data that end longer ago than this are history, and are valued in the year after their last.
_FURTHEST_YEARS = 50
_PENSION_AGE = 65
_RECENT_YEARS = 50
_FEWEST_YEARS_TO_BACKTEST = 8
# With any of these keys, lives of both sexes are valued.
_OF_BOTH_SEXES = {"records", "book", "spouse_age"}
# These have no control for a population of their own, so they take the one that is selected.
_OF_MANY_LIVES = {"records", "book"}


def usual_data() -> str:
    return "spain" if find_spain() else "spain-simulated"


def opening_settings(name: str, data: MortalityData, keys: Set[str], query: Query) -> Flat:
    """Return what a page opens on: one sex, recent years, `auto`, and the present year.

    `keys` are those that the address gives or the page needs. A portfolio needs a reference for each sex, which is the
    whole population's unless the address chooses a region. Where there are counts the models are ranked on deviance,
    which a handful of deaths cannot sway. The map opens on observed values where a backtest would be slow or void.
    """
    settings: Flat = {"data": name, "model": AUTO, "cohort": True}
    first_sex = data.populations[0].sex
    areas = sum(population.sex == first_sex for population in data.populations)
    is_a_group = areas > 1
    chosen = _named(data, [*query.get("member", [])[-1:], *query.get("highlight", [])])
    place = chosen[0].name if chosen else data.total
    if not keys & _OF_BOTH_SEXES:
        settings["sex"] = (first_sex,) if first_sex else ()
    elif data.total and (place == data.total or keys & _OF_MANY_LIVES):
        settings["population"] = (place,)
        is_a_group = False
    else:
        # A region's forecast leans on the others', so a spouse must not take those away.
        settings["population"] = ()

    settings["models"] = (*_contestants(data, is_a_group=is_a_group), BASELINE)
    settings["age"] = max(int(data.ages[0]), min(_PENSION_AGE, int(data.ages[-1])))
    this_year = date.today().year
    if data.years[-1] < this_year <= data.years[-1] + _FURTHEST_YEARS:
        settings["year"] = this_year
    if data.deaths is not None:
        settings["measure"] = "deviance"
    if areas >= MANY_AREAS or len(data.years) < _FEWEST_YEARS_TO_BACKTEST:
        settings["colour_by"] = "observed"
    if len(data.years) > _RECENT_YEARS:
        settings["years"] = (int(data.years[-_RECENT_YEARS]), int(data.years[-1]))
    return settings


def _named(data: MortalityData, labels: list[str]) -> list[Population]:
    """Return the populations that the first known label stands for. One that has no sex stands for every sex."""
    for label in labels:
        rows = [
            population
            for population in data.populations
            if label in (population.name, f"{population.name} ({population.sex})")
        ]
        if rows:
            return rows
    return []


def with_chosen_member(study: Study, highlight: Sequence[str], whole: MortalityData) -> Study:
    """Return the Study with the pension's life as its selected data label it: the chosen life, or the highlighted one.

    A label has the sex only where several are selected, so the one in the address may be of another selection. Its
    region and its sex each stay, as far as they are still selected.
    """
    if study.pension is None:
        return study
    member = study.pension.member
    chosen = _named(whole, [member] if member else list(highlight))
    if not chosen:
        return study
    try:
        data = study.selected(whole)
    except MortalityError:
        # The visit reports a selection that is wrong.
        return study
    if member and not study.selection.populations and all(one.name != chosen[0].name for one in data.populations):
        # No other region was chosen in its place, so the lack of its data is for the result to report.
        return study
    sexes = {population.sex for population in chosen}

    def likeness(row: int) -> tuple[bool, ...]:
        name, sex, _ = data.populations[row]
        return name == chosen[0].name, sex in sexes, name == data.total

    label = data.labels[max(range(len(data.labels)), key=likeness)]
    return study.but(pension=study.pension.but(member=label))


def _contestants(data: MortalityData, *, is_a_group: bool) -> tuple[str, ...]:
    if is_a_group:
        return (AUTO, *USUAL_MODELS, "lc-poisson")
    if data.ages[0] >= _CBD_FROM_AGE and len(data.ages) > 2:
        return (*_MODELS_FOR_ONE, "cbd")
    return _MODELS_FOR_ONE


def implied_by(keys: Set[str]) -> Flat:
    """Return the settings that must go with these keys on any page: a pension's frequency, and a book's date."""
    implied: Flat = {}
    if any(PLACES[key].section == "pension" for key in keys if key in PLACES):
        implied |= MONTHLY_PENSION
    if "book" in keys:
        implied["date"] = f"{date.today().year - 1}-12-31"
    return implied
