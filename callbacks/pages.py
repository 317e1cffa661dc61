"""What the results side of each page holds."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from callbacks.address import flattened
from callbacks.comparing import Comparison, comparison_on
from callbacks.visit import FIRST_PAGE, Visit, usual_data
from layouts import components, notices
from layouts.examples import examples
from layouts.export_page import download_button, export_page
from layouts.fields import FIELDS, fields_in
from layouts.help_page import help_page
from layouts.records import book_panel, by_lives, faults_notice, no_book_yet, records_panel, records_review
from layouts.review import review
from layouts.studies_page import UPLOADS, nothing_pinned, studies_page
from layouts.widgets import Component, action_button, button, notice, setting_button
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import as_notes, gravest_first
from mortality_core.api.studies import Study
from mortality_core.data.builtin import BUILTIN
from mortality_core.data.spain import find_spain
from mortality_core.experience.sample import SAMPLE, SAMPLE_NOTICE
from mortality_core.models.catalogue import AUTO
from mortality_core.pensions.sample import SAMPLE_BOOK_NOTICE
from mortality_core.reporting.card import Card
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.exports.script import script
from mortality_core.reporting.pages import PAGES, Page, cards_for, get_page, warnings_for
from mortality_core.reporting.view import Scene, View
from mortality_core.reporting.wording import title_of
from mortality_core.settings.declaration import Panel
from mortality_core.study.document import name_today
from mortality_core.study.parts.catalogue import PARTS, parts_of
from mortality_core.study.study_run import StudyRun
from mortality_service.jobs import ACTIVE
from mortality_service.lab import Lab
from mortality_service.logs import FAULT, log_fault
from mortality_service.store import NOBODY

_PINNED_FROM = ("summary", "forecast", "tables", "book")
_PLAIN = flattened(Study(), View())
_TUCKED_AWAY = [f.key for f in fields_in(Panel.MORE) if f.section in ("fit", "forecast")]


@dataclass
class Content:
    heading: Component = None
    notices: list[Component] = field(default_factory=list)
    cards: list[Component] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    waiting: bool = False
    has_controls: bool = True


@dataclass(frozen=True)
class OtherPage:
    """A page that shows no results; those that do are in `reporting.pages`. `of_study` if the settings bear on it."""

    title: str
    fill: Callable[[Visit, Content], None]
    of_study: bool = False


def visit_at(lab: Lab, owner: str, path: str, search: str) -> Visit:
    """A path that names no page opens the first one."""
    _, _, name = path.rstrip("/").rpartition("/")
    return Visit.at(lab, owner, name if name in PAGES or name in OTHER_PAGES else FIRST_PAGE, search)


def _is_of_study(visit: Visit) -> bool:
    return visit.page in PAGES or OTHER_PAGES[visit.page].of_study


def content_of(visit: Visit) -> Content:
    if pending := _pending_upload(visit):
        # The data that were loaded before would be taken for the upload's.
        heading = notices.heading(PAGES[visit.page].title, "Your upload is not read yet.")
        show = records_review if pending.details.get("purpose") in ("records", "book") else review
        return Content(heading, cards=[show(pending.id, pending.name, pending.details)], has_controls=False)
    content = Content(_heading(visit))
    if visit.faults and _is_of_study(visit):
        content.notices = [notice(fault, tone="error") for fault in visit.faults]
        content.notices.append(
            notice("Correct the setting on the left, or start afresh.", button("Reset all settings", data_reset=""))
        )
        return content
    try:
        fill = _results_page if visit.page in PAGES else OTHER_PAGES[visit.page].fill
        fill(visit, content)
    except MortalityError as error:
        content.notices.append(notice(str(error), tone="error"))
    except Exception as error:
        log_fault(f"page {visit.page}", error)
        content.notices.append(notice(FAULT, button("Reset all settings", data_reset=""), tone="error"))
    return content


def prepare_first_page(lab: Lab) -> None:
    """Compute it as it opens by default."""
    content_of(Visit.at(lab, NOBODY, FIRST_PAGE, ""))


def prepare_slow_pages(lab: Lab) -> None:
    """The same for those whose part is optional in a Study, because it takes longer.

    Each web process takes them in an order of its own, and so finds some that the others have stored.
    """
    for page in random.sample(list(PAGES.values()), len(PAGES)):
        if page.part and PARTS[page.part].section and page.part != "summary" and not page.under:
            content_of(Visit.at(lab, NOBODY, page.name, ""))


def _heading(visit: Visit) -> Component:
    page = PAGES.get(visit.page)
    title = page.title if page else OTHER_PAGES[visit.page].title
    if visit.faults or not _is_of_study(visit):
        return notices.heading(title, "")
    if page is None:
        return notices.heading(title, _subtitle(visit))
    step = PAGES[page.under or page.name]
    title, subtitle = step.title, _subtitle(visit)
    if page.upload == "records" and visit.study.standard:
        subtitle = "Against the standard table. The data and the model are idle."
    elif page.part and PARTS[page.part].uses("", "model"):
        title += f": {title_of(visit.study.model)}"
    siblings = {own.name: own.subtitle for own in PAGES.values() if step.name in (own.name, own.under)}
    tabs = notices.tabs(siblings, page.name) if len(siblings) > 1 else None
    return notices.heading(title, subtitle, *_buttons(visit, page), tabs=tabs)


def _subtitle(visit: Visit) -> str:
    """The data, and the changed settings whose controls are folded away."""
    data, flat = visit.workspace.data, flattened(visit.study, visit.view)
    name = whom(data)
    if data.name not in BUILTIN and data.name not in name:
        name += f" ({data.name})"
    if visit.part == "portfolio":
        name = f"Against the forecast of {name}"
    unusual = [
        f"“{FIELDS[key].label}” {FIELDS[key].in_words(flat[key])}" for key in _TUCKED_AWAY if flat[key] != _PLAIN[key]
    ]
    said = f"{name}: {data.describe()}."
    if "years" not in visit.query and not visit.workspace.link and data.years[0] > visit.workspace.whole.years[0]:
        said += " These are the latest years: “Years” has more."
    if visit.part == "portfolio" and (skipped := visit.study.portfolio.skip_years):
        said += f" The study leaves out {listing(skipped)}."
    return f"{said} With {'; '.join(unusual)}." if unusual and visit.part else said


def _buttons(visit: Visit, page: Page) -> list[Component]:
    buttons = [download_button(name, primary=name == page.downloads[0]) for name in page.downloads]
    if page.upload == "book" and (visit.study.book == (SAMPLE,) or visit.own_file(visit.study.book[0], "book")):
        buttons.append(button("Value by policy", data_download="policies.csv"))
    if page.name in _PINNED_FROM and visit.one("pinned"):
        buttons.append(action_button("Compare with the pinned", "compare-pinned"))
    elif page.name in _PINNED_FROM:
        buttons.append(
            action_button("Pin to compare", "pin", title="Keep these numbers, then change anything and see both.")
        )
    if page.upload == "map":
        buttons.append(button("Upload boundaries…", data_upload="map"))
        if visit.map_id:
            buttons.append(setting_button("Built-in maps", {"map": ""}))
    return buttons


def _link_notice(visit: Visit, parts: list[str]) -> list[Component]:
    workspace, link = visit.workspace, visit.workspace.link
    if link is None:
        return []
    # A page that was not stored is the link's only if the forecast and the contract behind it are.
    judged = parts if set(parts) <= set(link.keys) else [*parts, "forecast", "summary"]
    same = workspace.on_linked_data and all(workspace.is_linked(part) for part in judged if part in link.keys)
    if not same:
        state = "changed"
    elif all(map(workspace.is_stored, parts)):
        state = "stored"
    else:
        state = "missing"
    # A part that was first run after an upgrade has the later version's numbers.
    stored = [workspace.part(part) for part in parts] if state == "stored" else []
    versions = " and ".join(dict.fromkeys(part.facts["version"] for part in stored if part)) or link.version
    return [notices.shared_study(link.name, link.created, versions, state, link.id, link.shared)]


def cards_of(visit: Visit, results: StudyRun) -> list[Card]:
    page = get_page(visit.page)
    if page.meanwhile and not results.parts:
        return list(page.meanwhile(Scene(results, visit.view)))
    if comparison := comparison_on(visit):
        return comparison.cards(visit.view)
    return cards_for(page.name, results, visit.view, visit.boundaries)


def _results_page(visit: Visit, content: Content) -> None:
    page, workspace, name = PAGES[visit.page], visit.workspace, visit.part
    if page.name != "compare":
        content.notices += _link_notice(visit, [name] if name else [])
    elif not visit.pinned:
        content.cards.append(nothing_pinned(workspace.lab.store.studies_of(workspace.owner)))
        return
    if workspace.data.simulated:
        content.notices.append(notices.simulated(not find_spain()))
    if name is None:
        cards = cards_of(visit, workspace.results([]))
        if page.upload == "data" and (own := visit.own_file(visit.study.data[0], "data")) and "upload" in own.details:
            # The review has the evidence for all the populations, selected or not.
            content.cards.append(review(own.id, own.name, own.details))
            cards = [card for card in cards if card.name != "evidence"]
        content.cards += map(components.Card, cards)
        return
    own = visit.own_file(visit.study.records[0], "records") if visit.study.records else None
    if own and page.upload == "book" and visit.study.book == (SAMPLE,) and not visit.one("book"):
        content.cards.append(no_book_yet(own.id, own.name))
        return
    records = own if page.upload == "records" else None
    if records and records.details["faults"]:
        content.notices.append(faults_notice(records.details["faults"]))
    # The job is looked up first, because it disappears once its result is stored.
    job = workspace.job(name)
    part = workspace.part(name)
    if part is None:
        if page.meanwhile:
            content.cards += map(components.Card, cards_of(visit, workspace.results([])))
        _long_work(visit, content, name, job)
        return
    results = StudyRun(workspace.study, workspace.data, {name: part})
    comparison = comparison_on(visit)
    content.cards += map(components.Card, comparison.cards(visit.view) if comparison else cards_of(visit, results))
    _comment(visit, content, part.facts, warnings_for(results, name, visit.view))
    if page.name == "summary":
        content.cards.insert(1, notices.next_steps(name_today(visit.study, visit.study.model) != AUTO))
        content.cards.append(examples(usual_data()))
    elif comparison:
        _on_the_pinned(visit, content, comparison)
    if records:
        content.cards.append(records_panel(records.id, records.name, records.details))
    if page.upload == "book" and (book := visit.own_file(visit.study.book[0], "book")):
        content.cards.append(book_panel(book.id, book.name, book.details))
        on_own_table = own and visit.study.pricing.basis in (None, "own")
        if on_own_table and not visit.study.portfolio.amounts and (cells := workspace.inputs().cells):
            content.notices += [by_lives()] * cells.has_amounts


def _long_work(visit: Visit, content: Content, part: str, job: Any) -> None:
    content.notices.append(notices.long_work(visit.workspace.seconds(part), part, job))
    content.waiting = job is not None and job.state in ACTIVE


def _on_the_pinned(visit: Visit, content: Content, comparison: Comparison) -> None:
    now, saved, then = comparison
    link = visit.workspace.link
    if now.has("book"):
        content.notices += _warnings(visit, [own for own in now.warnings if own not in now.parts["summary"].warnings])
    earlier = gravest_first(as_notes(text for text in then.warnings if text not in now.warnings))
    content.notices += [notice(f"On the pinned study: {text}", tone="warning") for text in earlier]
    is_saved = link and link.id != saved.id and not link.pinned and visit.workspace.is_linked("tables")
    content.notices.append(notices.pinned(saved.name, saved.created, link.name if link and is_saved else ""))
    if visit.study.book and "book" not in now.parts:
        _long_work(visit, content, "book", visit.workspace.job("book"))


def _warnings(visit: Visit, said: list[str]) -> Iterator[Component]:
    for warning in gravest_first(as_notes(said)):
        yield notices.warning(warning, [own for own in warning.remedies if own.page != visit.page])


def _comment(visit: Visit, content: Content, facts: dict[str, Any], said: list[str]) -> None:
    shock = facts.get("shock", {})
    # Results of release 1.0 have the size of a shock's effect beside its warning.
    is_unsized = "effect" in shock and " moves the death rates" not in shock["warning"]
    size = f" It moves the death rates of {shock['in']} by {shock['effect']:+.0%}." if is_unsized else ""
    content.notices += _warnings(visit, [text + size * (text == shock.get("warning")) for text in said])
    if visit.part == "fit" and facts["model"] != visit.study.model:
        facts = facts | {"explanation": facts["notes"][0]}
    for sample in (SAMPLE_NOTICE, SAMPLE_BOOK_NOTICE):
        if sample in facts.get("stamp", ""):
            content.notices.append(notice(f"{sample} Upload your own, or drop the file on this page.", tone="warning"))
    findings = [*facts.get("findings", []), *filter(None, [facts.get("explanation")])]
    if visit.part not in ("fit", "forecast", "portfolio"):
        # There the values come first.
        facts, findings = facts | {"notes": [*findings, *facts["notes"]]}, []
    if len(findings) > 1:
        content.cards.insert(1, notices.findings(findings))
    else:
        content.notices += map(notice, findings)
    content.notes = [note for note in dict.fromkeys(facts["notes"]) if note not in (*said, *findings)]


def _pending_upload(visit: Visit) -> Any:
    """The attempt that ended in a question or an error, if this page is to show one."""
    attempt = visit.own_file(visit.one("upload"), "attempt") if visit.page in PAGES and visit.one("upload") else None
    return (
        attempt
        if attempt and attempt.details.get("purpose", "data") in (PAGES[visit.page].upload, "standard", "curve")
        else None
    )


def _export(visit: Visit, content: Content) -> None:
    parts = parts_of(visit.study)
    results = visit.workspace.results([part for part in parts if visit.workspace.is_stored(part)])
    content.notices += _link_notice(
        visit, [part for part in parts if not visit.workspace.is_linked(part) or visit.workspace.is_stored(part)]
    )
    if unrun := visit.workspace.unrun():
        content.notices.append(
            notice(
                f"Downloads will lack the {' and '.join(unrun)}: that is long work, and has not been run. "
                "Open its page and press Run.",
                tone="warning",
            )
        )
    content.cards = export_page(provenance(results), script(results.study, results.data))


def _studies(visit: Visit, content: Content) -> None:
    lab, owner = visit.workspace.lab, visit.workspace.owner
    jobs, uploads = lab.queue.active_of(owner), {kind: visit.own_files(kind) for kind in UPLOADS}
    content.cards = studies_page(lab.store.studies_of(owner), jobs, uploads, lab.settings.keep_days)
    content.waiting = bool(jobs)


def _help(visit: Visit, content: Content) -> None:
    content.cards = help_page()


OTHER_PAGES = {
    "export": OtherPage("Export", _export, of_study=True),
    "studies": OtherPage("My studies", _studies),
    "help": OtherPage("Help", _help),
}
