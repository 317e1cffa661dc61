"""The heading of a page that values pensions. It names the basis of the value, as it is adjusted."""

from contextlib import suppress

from callbacks.titles import Titles, usual_titles
from callbacks.visit import Visit
from mortality_core._util.errors import MortalityError
from mortality_core.saved.file import SavedBasis
from mortality_core.settings.pensions import BASES
from mortality_core.study.parts.catalogue import values_a_book
from mortality_core.study.pension_run import adjustment_of
from mortality_core.study.steps import FACTORS, FORECAST, OWN_TABLE, STANDARD, leading_basis


def _name_if_saved(visit: Visit) -> str:
    """Return the name of the Study's standard table, if that is a saved basis."""
    with suppress(MortalityError):  # The page itself reports a table that is gone.
        table = visit.workspace.inputs("forecast").standard
        if isinstance(table, SavedBasis):
            return table.name
    return ""


def value_titles(visit: Visit) -> Titles:
    study, titles = visit.study, usual_titles(visit)
    basis = leading_basis(study, for_a_book=values_a_book(visit.part))
    name = titles.model if basis == FORECAST else BASES[basis].lower()
    if basis == STANDARD:
        name = _name_if_saved(visit) or name
    multiplier, age_shift = adjustment_of(study, on_own_table=basis in (FACTORS, OWN_TABLE))
    if multiplier != 1:
        name = f"{multiplier * 100:g}% of {name}"
    if age_shift:
        name += f", ages {age_shift:+d}"
    data = visit.workspace.data
    if basis == FORECAST and visit.part == "pension" and study.pension and study.pension.member in data.labels:
        place = data.populations[data.labels.index(study.pension.member)].name
        if any(population.name != place for population in data.populations):
            titles = titles._replace(subject=f"{place}, in the data of {titles.subject}")
    if basis == STANDARD:
        # The value does not rest on these data.
        titles = titles._replace(subject=f"Compared with {titles.subject}")
    return titles._replace(model=name)
