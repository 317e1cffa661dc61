"""What the buttons ask the server to do. Each action returns a message for the bar, or None."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from callbacks import book_actions, upload_actions
from callbacks.press import Press
from callbacks.visit import FIRST_PAGE, Visit
from layouts import notices
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import joined
from mortality_core.data.spain import download_spain
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.wording import title_of
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.lab import Workspace
from mortality_service.store import PIN, Saved

# The parts that a pinned study needs at once.
_COMPARED = ("summary", "book")


def _run(press: Press) -> None:
    if press.target in PARTS:
        press.sound_visit().workspace.start(press.target)


def _cancel(press: Press) -> None:
    if press.target in PARTS:
        press.sound_visit().workspace.cancel(press.target)


def _cancel_job(press: Press) -> None:
    press.lab.queue.cancel(press.owner, press.target)


def _compared_with(visit: Visit) -> Saved | None:
    """Return the pinned study, if the page is the comparison."""
    return visit.pinned if visit.declared.shows_the_pinned else None


def _saved(visit: Visit, *, shared: bool) -> Saved:
    """Store the visit's Study with its page and view, and with a copy of any study that it is compared with."""
    workspace, store = visit.workspace, visit.workspace.lab.store
    if visit.map_id:
        # This refuses a map that is not the visitor's.
        workspace.lab.boundaries(visit.map_id, workspace.owner, workspace.link)
    page = visit.page if visit.declared.results else FIRST_PAGE
    other = _compared_with(visit)
    name = f"Comparison with “{other.name}”" if other else _name_of(visit)
    view = visit.view.model_dump(mode="json")
    study_id = workspace.save(name, shared=shared, page=page, view=view, map_id=visit.map_id)
    saved = store.study(study_id, workspace.owner)
    if other:
        store.pin_to(saved, other)
    return saved


def _name_of(visit: Visit) -> str:
    return f"{whom(visit.workspace.data)}: {title_of(visit.study.model)}, {date.today()}"


def _small_cells(workspace: Workspace, other: Saved | None) -> str:
    """Return why sharing this study, or the one that it is compared with, could identify someone."""
    workspaces = [workspace]
    if other:
        workspaces.append(workspace.lab.reopened(other, workspace.owner))
    return joined(" ", dict.fromkeys(shared.small_cells or "" for shared in workspaces))


def _share(press: Press) -> Component:
    visit = press.sound_visit()
    other = _compared_with(visit)
    if press.target != "anyway":
        risk = _small_cells(visit.workspace, other)
        if risk:
            return notices.small_cells(risk)
    link = _saved(visit, shared=True).id
    return notices.share_link(f"{press.home}s/{link}", visit.workspace.unrun(), other.name if other else "")


def _save(press: Press) -> Component:
    visit = press.sound_visit()
    saved = _saved(visit, shared=False)
    return notices.saved(saved.id, saved.name, visit.workspace.unrun())


def _share_saved(press: Press) -> Component:
    """Share a stored study. The target is its id, followed by ' anyway' once its small cells are accepted."""
    study_id, _, consent = press.target.partition(" ")
    saved = press.store.study(study_id, press.owner)
    other = press.store.study(saved.pinned, press.owner) if saved.pinned else None
    if not consent:
        risk = _small_cells(press.lab.reopened(saved, press.owner), other)
        if risk:
            return notices.small_cells(risk, "share-saved", f"{study_id} anyway")
    press.store.change_study(study_id, press.owner, shared=True)
    return notices.share_link(f"{press.home}s/{study_id}", [], other.name if other else "")


def _stop_sharing(press: Press) -> Component:
    press.store.change_study(press.target, press.owner, shared=False)
    return notices.message("The study is private again. Its link works for you alone.")


def _is_as_stored(workspace: Workspace) -> bool:
    """Return whether the visit came by a link that has values, and changes nothing that a comparison shows."""
    link = workspace.link
    if link is None or "tables" not in link.keys:
        return False
    return all(workspace.is_linked(part) for part in ("tables", "forecast", "book") if part in link.keys)


def _pin(press: Press) -> None:
    """Pin the present Study. A saved study that is unchanged is pinned as it is stored."""
    visit = press.sound_visit()
    pinned = visit.workspace.link
    if pinned is None or not _is_as_stored(visit.workspace):
        pinned = press.store.study(visit.workspace.save(_name_of(visit), _COMPARED, page=PIN), press.owner)
    _compare_with(pinned, press)


def _compare_pinned(press: Press) -> None:
    pinned = press.sound_visit().pinned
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


def _compare_saved(press: Press) -> None:
    earlier, later = press.answers.get("compare earlier"), press.answers.get("compare later")
    if not (earlier and later):
        raise MortalityError("Choose two studies first.")
    press.go({"shared": later, "pinned": earlier}, "compare")


def _rename(press: Press) -> Component:
    """Rename a study. The target is the key of its name's box, which ends in the study's id."""
    name = str(press.answers.get(press.target) or "").strip()
    if not name:
        raise MortalityError("Type a name first.")
    press.store.change_study(press.target.split()[-1], press.owner, name=name)
    return notices.message("The study has its new name.")


def _delete_study(press: Press) -> None:
    press.store.delete_study(press.target, press.owner)
    if press.visit.one("shared") == press.target:
        press.go({})


def _download_spain(press: Press) -> None:
    download_spain()
    press.go({"data": "spain"})


ACTIONS: dict[str, Callable[[Press], Component]] = {
    "run": _run,
    "cancel": _cancel,
    "cancel-job": _cancel_job,
    "share": _share,
    "save": _save,
    "share-saved": _share_saved,
    "stop-sharing": _stop_sharing,
    "pin": _pin,
    "compare-pinned": _compare_pinned,
    "compare-saved": _compare_saved,
    "rename": _rename,
    "delete-study": _delete_study,
    "download-spain": _download_spain,
    "answer": upload_actions.answer,
    "read-again": upload_actions.read_again,
    "reopen": upload_actions.reopen,
    "read-as-other": upload_actions.read_as_other,
    "reuse-recipe": upload_actions.reuse_recipe,
    "discard": upload_actions.discard,
    "delete-upload": upload_actions.delete,
    "survivors-as-book": book_actions.survivors_as_book,
    "show-policy": book_actions.show_policy,
    "exposure-as-data": upload_actions.exposure_as_data,
}
