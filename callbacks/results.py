"""The steps from which a page of results is put together. `show_results` takes the usual ones in order."""

from collections.abc import Iterable
from typing import Any

from callbacks.content import Content
from callbacks.remedies import remedy_buttons
from callbacks.visit import Visit
from layouts import components, notices
from layouts.review import upload_panel
from layouts.widgets import Component, notice
from mortality_core._util.findings import Finding, gravest_first
from mortality_core.data.spain import find_spain
from mortality_core.experience.sample import SIMULATED_RECORDS
from mortality_core.inputs.kinds import RECORDS, kind_of
from mortality_core.pensions.sample import SIMULATED_BOOK
from mortality_core.reporting.card import Card
from mortality_core.reporting.view import Scene
from mortality_core.study.study_run import StudyRun
from mortality_service.schema import ACTIVE


def show_results(visit: Visit, content: Content) -> None:
    """Fill a plain page of cards. What its part concludes goes among the notes, so that the values come first."""
    say_where_from(visit, content)
    show_cards(visit, content)


def show_explained_results(visit: Visit, content: Content) -> None:
    """Fill a page of cards that leads with what its part concludes."""
    say_where_from(visit, content)
    show_cards(visit, content, conclusions_first=True)


def say_where_from(visit: Visit, content: Content) -> None:
    """Say so if the numbers are those of a stored study, or rest on simulated data."""
    say_if_linked(visit, content, [visit.part] if visit.part else [])
    say_if_simulated(visit, content)


def say_if_linked(visit: Visit, content: Content, parts: list[str]) -> None:
    """Tell one who came by a link whether these parts are its stored numbers, computed afresh, or changed."""
    workspace = visit.workspace
    link = workspace.link
    if link is None:
        return
    # A page that was not stored is the link's only if the forecast and the contract behind it are.
    judged = parts if set(parts) <= set(link.keys) else [*parts, "forecast", "summary"]
    if not workspace.on_linked_data or not all(workspace.is_linked(part) for part in judged if part in link.keys):
        content.notices.append(notices.changed_study(link.name, link.id, is_shared=link.shared))
        return
    is_stored = all(workspace.is_stored(part) for part in parts)
    # A part that was first run after an upgrade has the later version's numbers.
    stored_parts = [workspace.part(name) for name in parts] if is_stored else []
    versions = " and ".join(dict.fromkeys(part.facts.version for part in stored_parts if part))
    content.notices.append(
        notices.linked_study(
            link.name, link.created, versions or link.version, is_shared=link.shared, is_stored=is_stored
        )
    )


def say_if_simulated(visit: Visit, content: Content) -> None:
    if visit.workspace.data.simulated:
        content.notices.append(notices.simulated(spain_missing=not find_spain()))


def show_cards(visit: Visit, content: Content, *, conclusions_first: bool = False) -> bool:
    """Show the page's cards with their warnings and notes. Return False if they wait for long work."""
    results = results_or_wait(visit, content)
    if results is None:
        return False
    cards = cards_of(visit, results)
    add_cards(content, cards)
    show_warnings(visit, content, [warning for card in cards for warning in card.warnings])
    comment(visit, content, results, conclusions_first=conclusions_first)
    return True


def results_or_wait(visit: Visit, content: Content) -> StudyRun | None:
    """Return the results that the page shows. If they are long work that is not done, show that work instead."""
    workspace = visit.workspace
    if visit.part is None:
        return workspace.results([])
    part = workspace.part(visit.part)
    if part is not None:
        return StudyRun(workspace.study, workspace.data, {visit.part: part})
    if visit.declared.meanwhile:
        add_cards(content, cards_of(visit, workspace.results([])))
    show_long_work(visit, content, visit.part)
    return None


def show_long_work(visit: Visit, content: Content, part: str) -> None:
    """Offer to run a part that has no result, or show how far its job has come."""
    workspace = visit.workspace
    job = workspace.job(part)
    if job is None and workspace.lab.store.has_result(workspace.key(part)):
        # The job has finished just now.
        content.waiting = True
        return
    content.waiting = job is not None and job.state in ACTIVE
    if content.waiting:
        # Without its store, a job cannot even say that it has failed.
        workspace.lab.store.database.check_health()
    content.notices.append(notices.long_work(workspace.seconds(part), part, job))


def review_of(visit: Visit, file: Any) -> Component:
    """Return the panel of one of the visitor's stored inputs."""
    return upload_panel(file, visit.uploads.made_of(file) if kind_of(file) is RECORDS else [])


def cards_of(visit: Visit, results: StudyRun) -> list[Card]:
    """Return the cards that the visited page draws from these results."""
    page = visit.declared
    if page.meanwhile and not results.parts:
        return list(page.meanwhile(Scene(results, visit.view)))
    return page.cards(visit, results)


def usual_cards(visit: Visit, results: StudyRun) -> list[Card]:
    """Return the cards of the library's page."""
    page = visit.declared.results
    return page.draw(Scene(results, visit.view)) if page else []


def add_cards(content: Content, cards: Iterable[Card]) -> None:
    content.cards += [components.Card(card) for card in cards]


def show_warnings(visit: Visit, content: Content, warnings: Iterable[Finding]) -> None:
    """Show each warning, the gravest first, with a button for each remedy that does something here."""
    for warning in gravest_first(warnings):
        content.notices.append(notice(warning, *remedy_buttons(warning, visit), tone="warning"))


def comment(visit: Visit, content: Content, results: StudyRun, *, conclusions_first: bool = False) -> None:
    """Add the warnings, the conclusions and the notes of the page's part."""
    if visit.part is None:
        return
    facts = results.parts[visit.part].facts
    warnings = facts.warnings_for(visit.view.scale, visit.view.measure)
    show_warnings(visit, content, warnings)
    for stamp in (*SIMULATED_RECORDS.among(facts.stamps), *SIMULATED_BOOK.among(facts.stamps)):
        content.notices.append(notices.sample(stamp))

    conclusions = [*facts.conclusions, facts.explanation] if facts.explanation else facts.conclusions
    shown_above: list[str] = list(warnings)
    if conclusions_first:
        shown_above += conclusions
        if len(conclusions) > 1:
            content.cards.insert(1, notices.conclusions(conclusions))
        else:
            content.notices += [notice(text) for text in conclusions]
    content.notes = [note for note in dict.fromkeys([*conclusions, *facts.notes]) if note not in shown_above]
