"""What the buttons that save, share, pin and delete studies ask the server to do."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import chain, count

from callbacks.press import Press
from callbacks.resolving import spelled_out
from callbacks.visit import FIRST_PAGE, Visit
from layouts import notices
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import joined
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import title_of
from mortality_service.refusals import NotFound
from mortality_service.store import PIN, Saved
from mortality_service.workspace import Workspace

# The parts that a pinned study needs at once.
_COMPARED = ("summary", "book")


def _compared_with(visit: Visit) -> Saved | None:
    """Return the pinned study, if the page is the comparison."""
    return visit.pinned if visit.declared.shows_the_pinned else None


def _visit_with_a_study(press: Press) -> Visit:
    visit = press.visit.sound()
    if not visit.has_a_study:
        raise MortalityError("This page shows no study. Open a page of results, or use a study's own buttons.")
    return visit


def _page_of(visit: Visit) -> str:
    return visit.page if visit.declared.results else FIRST_PAGE


def _stored_already(visit: Visit) -> Saved | None:
    """Return the visitor's listed study that is just what the page shows. The one that they opened comes first."""
    store, owner, link = visit.workspace.lab.store, visit.workspace.owner, visit.workspace.link
    other = _compared_with(visit)
    for twin in sorted(visit.workspace.twins(), key=lambda twin: link is None or twin.id != link.id):
        its_other = store.study(twin.pinned, owner) if twin.pinned else None
        # One from the API has no view, and expires.
        is_listed = twin.page != PIN and bool(twin.view)
        looks_the_same = View.of(twin.view) == visit.view and twin.map_id == visit.map_id
        if is_listed and looks_the_same and (its_other and its_other.keys) == (other and other.keys):
            return twin
    return None


def _saved(visit: Visit) -> Saved:
    """Return the visit's Study as it is stored. A new one is private, with a copy of any that it is compared with."""
    twin = _stored_already(visit)
    if twin:
        return twin
    workspace, store = visit.workspace, visit.workspace.lab.store
    # This refuses a map that is not the visitor's.
    _ = visit.boundaries
    other = _compared_with(visit)
    name = f"Comparison with “{other.name}”" if other else _name_of(visit)
    view = visit.view.model_dump(mode="json")
    study_id = workspace.save(name, page=_page_of(visit), view=view, map_id=visit.map_id)
    saved = store.study(study_id, workspace.owner)
    if other:
        store.pin_to(saved, other)
    return saved


def _name_of(visit: Visit) -> str:
    """Return a name that says what the study is on, and that none of the visitor's studies has yet."""
    uploads = [visit.upload_in_use(kind) for kind in ("book", "records")]
    what = ", ".join([title_of(visit.study.model), *[upload.name for upload in uploads if upload][:1]])
    name = f"{whom(visit.workspace.data)}: {what}, {date.today()}"
    taken = {study.name for study in visit.workspace.lab.store.studies_of(visit.workspace.owner)}
    numbered = (f"{name} ({number})" for number in count(2))
    return next(candidate for candidate in chain([name], numbered) if candidate not in taken)


def _small_cells(workspace: Workspace, other: Saved | None) -> str:
    """Return why sharing this study, or the one that it is compared with, could identify someone."""
    workspaces = [workspace]
    if other:
        workspaces.append(workspace.lab.reopened(other, workspace.owner))
    return joined(" ", dict.fromkeys(shared.small_cells or "" for shared in workspaces))


def share(press: Press) -> Component:
    visit = _visit_with_a_study(press)
    other = _compared_with(visit)
    if press.target != "anyway":
        risk = _small_cells(visit.workspace, other)
        if risk:
            return notices.about(press.address, notices.small_cells(risk))
    saved = _saved(visit)
    # A name may have been typed into the message of Save, without a press on Rename.
    name = str(press.answers.get(notices.new_name_key(saved.id)) or "").strip() or saved.name
    press.store.change_study(saved.id, press.owner, name=name, shared=True)
    link = f"{press.home}s/{saved.id}" + ("" if saved.page == _page_of(visit) else f"?page={_page_of(visit)}")
    message = notices.share_link(link, name, visit.workspace.unrun(), other.name if other else "")
    return notices.about(press.address, message)


def save(press: Press) -> Component:
    visit = _visit_with_a_study(press)
    saved = _saved(visit)
    message = notices.saved(saved.id, saved.name, visit.workspace.unrun(), is_shared=saved.shared)
    return notices.about(press.address, message)


def share_saved(press: Press) -> Component:
    """Share a stored study. The target is its id, followed by ' anyway' once its small cells are accepted."""
    study_id, _, consent = press.target.partition(" ")
    saved = press.store.study(study_id, press.owner)
    other = press.store.study(saved.pinned, press.owner) if saved.pinned else None
    if not consent:
        risk = _small_cells(press.lab.reopened(saved, press.owner), other)
        if risk:
            return notices.small_cells(risk, "share-saved", f"{study_id} anyway")
    press.store.change_study(study_id, press.owner, shared=True)
    return notices.share_link(f"{press.home}s/{study_id}", saved.name, [], other.name if other else "")


def stop_sharing(press: Press) -> Component:
    press.store.change_study(press.target, press.owner, shared=False)
    return notices.message("The study is private again. Its link works for you alone.")


def _is_as_stored(workspace: Workspace) -> bool:
    """Return whether the visit came by a link that has values, and changes nothing that a comparison shows."""
    link = workspace.link
    if link is None or "tables" not in link.keys:
        return False
    return all(workspace.is_linked(part) for part in ("tables", "forecast", "book") if part in link.keys)


def pin(press: Press) -> None:
    """Pin the present Study. A saved study that is unchanged is pinned as it is stored."""
    visit = press.visit.sound()
    pinned = visit.workspace.link
    if pinned is None or not _is_as_stored(visit.workspace):
        pinned = press.store.study(visit.workspace.save(_name_of(visit), _COMPARED, page=PIN), press.owner)
    _compare_with(pinned, press)


def compare_pinned(press: Press) -> None:
    pinned = press.visit.sound().pinned
    if pinned is None:
        raise MortalityError("Nothing is pinned.")
    _compare_with(pinned, press)


def _compare_with(pinned: Saved, press: Press) -> None:
    """Open the comparison, with the page's book. If the pinned study has none, it is valued on that study too."""
    study, pinned_id = press.visit.study, pinned.id
    if study.book and not pinned.study.book:
        earlier = press.lab.reopened(pinned, press.owner)
        priced = earlier.study.but(book=study.book, pricing=study.pricing.but(basis=None, versus=None))
        pinned_id = replace(earlier, study=priced).save(f"{pinned.name}, with this book", _COMPARED, page=PIN)
    carried = {"book": study.book[0], "date": study.pricing.date} if study.book else {}
    press.go(press.query_without() | carried | {"pinned": pinned_id}, "compare")


def compare_saved(press: Press) -> None:
    earlier, later = press.answers.get("compare earlier"), press.answers.get("compare later")
    if not (earlier and later):
        raise MortalityError("Choose two studies first.")
    press.go({"shared": later, "pinned": earlier}, "compare")


def rename(press: Press) -> Component:
    """Rename a study. The target is the key of its name's box, which ends in the study's id."""
    name = str(press.answers.get(press.target) or "").strip()
    if not name:
        raise MortalityError("Type a name first.")
    press.store.change_study(press.target.split()[-1], press.owner, name=name)
    return notices.message("The study has its new name.")


def delete_study(press: Press) -> None:
    with suppress(NotFound):  # The press was sent twice.
        press.store.delete_study(press.target, press.owner)
    visit = press.visit
    query = press.query_without(*(key for key in ("shared", "pinned") if visit.one(key) == press.target))
    if visit.one("shared") == press.target:
        # The address gave only the changes to that study. Its data go with it, unless they are still the visitor's.
        has_its_data = visit.study._is_on_builtin or visit.upload_in_use("data")
        settings = spelled_out(visit.declared, visit.study, visit.view, visit.workspace.whole) if has_its_data else {}
        query = settings | {key: values for key, values in query.items() if key == "pinned"}
    if query != visit.query:
        press.go(query)
