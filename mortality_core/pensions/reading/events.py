"""The roles that dates support: a start, an end or a death. Each is judged by the ages at which it falls."""

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.draft import Draft
from mortality_core.pensions.reading.looks import Look, median_of, today
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.vocabulary import role_named, status_of

# The valuation date may be this many years ago, so a date since then may lie ahead of it.
_RECENT = 2


def propose_events(draft: Draft) -> None:
    """Propose dates as the start, where a start changes the value; as the end of a term; and as deaths."""
    ends = ("term", "term-left", "end-age")
    if not draft.having(*ends):
        draft.propose_first("end-date", lambda look: _is_named_as_an_end(look) and _lie_ahead(look, draft))
    if not draft.having("purchase-date", "deferred"):
        draft.propose_first("start-date", lambda look: _is_the_start(look, draft) and start_matters(look, draft))
    if not draft.having("guarantee", "guarantee-left"):
        draft.propose_first("guarantee-end-date", lambda look: _ends_a_guarantee(look, draft))
    if not draft.having(*ends):
        draft.propose_first("end-date", lambda look: _is_of_no_named_event(look) and _is_the_end(look, draft))
    draft.propose_first("death-date", lambda look: _is_of_no_named_event(look) and _are_deaths(look, draft))


def years_ahead(look: Look, draft: Draft) -> Floats:
    """Return the years until each row's date. One of two digits that would come before adulthood is a century later."""
    years = (look.days - today()) / YEAR
    return np.where((draft.ages + years < 0) & look.has_short_years, years + 100, years)


def _nearly_all(holds: Bools, look: Look) -> bool:
    """Return whether something holds in nine in ten of the rows that have a date."""
    has_a_date = np.isfinite(look.days)
    return bool(has_a_date.any() and holds[has_a_date].mean() >= 0.9)


def _is_of_no_named_event(look: Look) -> bool:
    is_named = look.is_of_another_event or vocabulary.SPOUSE.search(look.words) or look.is_date_of_the_file
    return look.is_dates and not is_named


def _is_named_as_an_end(look: Look) -> bool:
    is_of_a_guarantee = vocabulary.TERMS["guarantee"].search(look.words)
    return look.is_dates and bool(vocabulary.END_OF_PAYMENTS.search(look.words)) and not is_of_a_guarantee


def _lie_ahead(look: Look, draft: Draft) -> bool:
    return median_of(years_ahead(look, draft)) > -1


def falls_at_retirement(look: Look, draft: Draft) -> bool:
    """Return whether a column's dates fall at the ages at which pensions start."""
    ages = draft.ages + years_ahead(look, draft)
    return _nearly_all((ages >= 49) & (ages <= 76), look)


def _could_be_the_start(look: Look, draft: Draft) -> bool:
    is_an_exit = role_named(look.column.name) in ("exit", "status-date")
    return _is_of_no_named_event(look) and not is_an_exit and falls_at_retirement(look, draft)


def _is_the_start(look: Look, draft: Draft) -> bool:
    """Return whether dates could be the start, and follow no others that could."""
    if not _could_be_the_start(look, draft) or _are_deaths(look, draft):
        return False
    rivals = draft.free(lambda other: other is not look and _could_be_the_start(other, draft))
    return not any(_nearly_all(years_ahead(rival, draft) < years_ahead(look, draft), look) for rival in rivals)


def start_matters(look: Look, draft: Draft) -> bool:
    """Return whether these dates, as the start, would change a value."""
    if draft.having("guarantee", "term", "form"):
        return True
    years = years_ahead(look, draft)
    for start_ages in draft.having("start-age"):
        # Those who retired early must not wait for that age.
        has_begun_early = (years < -_RECENT) & (draft.ages < start_ages.numbers) & (not draft.having("status"))
        return bool((has_begun_early | ((years > 0) & ~(start_ages.numbers > 0))).any())
    return bool((years > 0).any())


def _ends_a_guarantee(look: Look, draft: Draft) -> bool:
    """Return whether dates come five or ten years after the start, and many are past though the pensions go on."""
    if not _is_of_no_named_event(look):
        return False
    years = years_ahead(look, draft)
    for start in draft.having("start-date", "purchase-date") + draft.free(lambda other: _is_the_start(other, draft)):
        lengths = np.round(years - years_ahead(start, draft), 1)
        if _nearly_all(np.isin(lengths, (5, 10, 15, 20)), look) and not _nearly_all(years > -_RECENT, look):
            return True
    return False


def _is_the_end(look: Look, draft: Draft) -> bool:
    """Return whether dates lie years ahead, in some rows only: the other pensions are for life."""
    years = years_ahead(look, draft)
    is_after_the_start = all(not (years <= years_ahead(start, draft)).any() for start in draft.having("start-date"))
    is_for_some = np.isnan(years).any() or bool(draft.having("start-date"))
    is_ahead = _nearly_all(years > -_RECENT, look) and bool((years > 1.5).any())
    is_at_the_start_age = any(
        _nearly_all(np.abs(draft.ages + years - ages.numbers) < 0.2, look) for ages in draft.having("start-age")
    )
    return is_ahead and is_after_the_start and is_for_some and not is_at_the_start_age


def _are_deaths(look: Look, draft: Draft) -> bool:
    """Return whether a few lives have a recent date, which most of the old lack, and which no status contradicts."""
    years = years_ahead(look, draft)
    has_a_date = np.isfinite(years)
    if not 0 < has_a_date.mean() < 0.4 or (years > 0).any() or median_of(years) < -10:
        return False
    for status in draft.having("status"):
        is_dead = np.isin(status.texts, [label for label in status.labels if status_of(label) == "death"])
        if is_dead.any() and not _nearly_all(is_dead, look):
            return False
    is_old = draft.ages > 70
    return bool(median_of(draft.ages + years) > 60 and is_old.any() and has_a_date[is_old].mean() < 0.6)
