"""What the buttons ask the server to do. Each returns a message for the bar, or None."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import urlencode, urlsplit

from dash import set_props

from callbacks.visit import FIRST_PAGE, Visit
from layouts import notices
from layouts.answers import answers_from
from layouts.ids import Id
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core.data.spain import download_spain
from mortality_core.experience.calendar import date_text
from mortality_core.pensions.sample import survivors_of
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.pages import PAGES
from mortality_core.reporting.wording import title_of
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.books import keep_book, read_book_upload, read_curve_upload
from mortality_service.lab import Workspace
from mortality_service.portfolios import keep_as_data, lives_of, read_records
from mortality_service.store import PIN, Saved
from mortality_service.uploads import find_attempt, read_standard_upload, read_upload

_COMPARED = ("summary", "book")
# By what the upload is for.
_READERS: dict[str, Callable[..., Any]] = {
    "data": read_upload,
    "standard": read_standard_upload,
    "records": partial(read_records, confirmed=True),
    "book": read_book_upload,
    "curve": read_curve_upload,
}
# Settings that mean nothing for other records, or another book. assets/address.js has them too.
_OF_AN_UPLOAD = {"records": ("group_by", "from", "to", "amounts"), "book": ("value_by",)}


@dataclass(frozen=True)
class Press:
    """`answers` are the values of the page's form fields; `home` is the product's address as the browser sees it."""

    visit: Visit
    target: str
    answers: dict[str, Any]
    home: str

    def sound_visit(self) -> Visit:
        if self.visit.faults:
            raise MortalityError(self.visit.faults[0])
        return self.visit


def _go(query: dict[str, Any], press: Press | None = None, page: str = "") -> None:
    elsewhere = {"pathname": urlsplit(press.home).path + page} if press else {}
    set_props(Id.ADDRESS, {"search": f"?{urlencode(query, doseq=True)}" if query else ""} | elsewhere)


def _run(press: Press) -> None:
    if press.target in PARTS:
        press.sound_visit().workspace.start(press.target)


def _cancel(press: Press) -> None:
    if press.target in PARTS:
        press.sound_visit().workspace.cancel(press.target)


def _cancel_job(press: Press) -> None:
    press.visit.workspace.lab.queue.cancel(press.visit.workspace.owner, press.target)


def _saved(visit: Visit, *, shared: bool) -> Saved:
    workspace, store = visit.workspace, visit.workspace.lab.store
    if visit.map_id:
        workspace.lab.boundaries(visit.map_id, workspace.owner, workspace.link)
    page = visit.page if visit.page in PAGES else FIRST_PAGE
    other = visit.pinned if page == "compare" else None
    view = visit.view.model_dump(mode="json")
    name = f"Comparison with “{other.name}”" if other else _name_of(visit)
    saved = store.study(workspace.save(name, shared=shared, page=page, view=view, map_id=visit.map_id), workspace.owner)
    if other:
        store.pin_to(saved, other)
    return saved


def _name_of(visit: Visit) -> str:
    return f"{whom(visit.workspace.data)}: {title_of(visit.study.model)}, {date.today()}"


def _small_cells(workspace: Workspace, other: Saved | None) -> str:
    risks = [workspace.small_cells, other and workspace.lab.reopened(other, workspace.owner).small_cells]
    return " ".join(dict.fromkeys(str(risk) for risk in risks if risk))


def _share(press: Press) -> Component:
    visit = press.sound_visit()
    other = visit.pinned if visit.page == "compare" else None
    if press.target != "anyway" and (risk := _small_cells(visit.workspace, other)):
        return notices.small_cells(risk)
    link = _saved(visit, shared=True).id
    return notices.share_link(f"{press.home}s/{link}", visit.workspace.unrun(), other.name if other else "")


def _save(press: Press) -> Component:
    visit = press.sound_visit()
    saved = _saved(visit, shared=False)
    return notices.saved(saved.id, saved.name, visit.workspace.unrun())


def _share_saved(press: Press) -> Component:
    """The target is a study's id, followed by ' anyway' once its small cells are accepted."""
    (study_id, *anyway), lab, owner = press.target.split(" "), press.visit.workspace.lab, press.visit.workspace.owner
    saved = lab.store.study(study_id, owner)
    other = lab.store.study(saved.pinned, owner) if saved.pinned else None
    if not anyway and (risk := _small_cells(lab.reopened(saved, owner), other)):
        return notices.small_cells(risk, "share-saved", f"{study_id} anyway")
    lab.store.change_study(study_id, owner, shared=True)
    return notices.share_link(f"{press.home}s/{study_id}", [], other.name if other else "")


def _stop_sharing(press: Press) -> Component:
    press.visit.workspace.lab.store.change_study(press.target, press.visit.workspace.owner, shared=False)
    return notices.message("The study is private again. Its link works for you alone.")


def _pin(press: Press) -> None:
    """A saved study that is unchanged is pinned as it is stored."""
    visit = press.sound_visit()
    workspace, link = visit.workspace, visit.workspace.link
    compared = [part for part in ("tables", "forecast", "book") if link and part in link.keys]
    if not (link and "tables" in compared and all(map(workspace.is_linked, compared))):
        link = workspace.lab.store.study(workspace.save(_name_of(visit), _COMPARED, page=PIN), workspace.owner)
    _compare_with(link, press)


def _compare_pinned(press: Press) -> None:
    if (pinned := press.sound_visit().pinned) is None:
        raise MortalityError("Nothing is pinned.")
    _compare_with(pinned, press)


def _compare_with(pinned: Saved, press: Press) -> None:
    """The page's book goes along. If the pinned study has none, it is valued on that study's settings too."""
    workspace, study, pinned_id = press.visit.workspace, press.visit.study, pinned.id
    if study.book and not pinned.study.book:
        earlier = workspace.lab.reopened(pinned, workspace.owner)
        priced = earlier.study.but(book=study.book, pricing=study.pricing.but(basis=None, versus=None))
        pinned_id = replace(earlier, study=priced).save(f"{pinned.name}, with this book", _COMPARED, page=PIN)
    carried = {"book": study.book[0], "date": study.pricing.date} if study.book else {}
    _go(_without(press) | carried | {"pinned": pinned_id}, press, "compare")


def _compare_saved(press: Press) -> None:
    earlier, later = (press.answers.get(f"compare {side}") for side in ("earlier", "later"))
    if not (earlier and later):
        raise MortalityError("Choose two studies first.")
    _go({"shared": later, "pinned": earlier}, press, "compare")


def _rename(press: Press) -> Component:
    """The target is the key of the name's box, which ends in the study's id."""
    if not (name := str(press.answers.get(press.target) or "").strip()):
        raise MortalityError("Type a name first.")
    press.visit.workspace.lab.store.change_study(press.target.split()[-1], press.visit.workspace.owner, name=name)
    return notices.message("The study has its new name.")


def _delete_study(press: Press) -> None:
    press.visit.workspace.lab.store.delete_study(press.target, press.visit.workspace.owner)
    if press.visit.one("shared") == press.target:
        _go({})


def _delete_data(press: Press) -> None:
    press.visit.workspace.lab.store.delete_data(press.target, press.visit.workspace.owner)
    if press.visit.one("data") == press.target:
        _go({})


def _without(press: Press, *keys: str) -> dict[str, Any]:
    return {key: values for key, values in press.visit.query.items() if key not in (*keys, "upload")}


def _delete_records(press: Press) -> Component:
    press.visit.workspace.lab.erase_records(press.target, press.visit.workspace.owner)
    if press.visit.one("records") == press.target:
        _go(_without(press, "records", *_OF_AN_UPLOAD["records"]))
    return notices.message("The records are deleted.")


def _discard_records(press: Press) -> None:
    store, owner = press.visit.workspace.lab.store, press.visit.workspace.owner
    store.erase_upload(find_attempt(store, owner, press.target).details["upload"], owner)
    _go(_without(press))


def _delete_input(kind: str, press: Press) -> None:
    press.visit.workspace.lab.store.erase(press.target, press.visit.workspace.owner, kind)
    if press.visit.one(kind) == press.target:
        _go(_without(press, kind, *_OF_AN_UPLOAD.get(kind, ())))


def _survivors_as_book(press: Press) -> None:
    store, owner = press.visit.workspace.lab.store, press.visit.workspace.owner
    lives = lives_of(store, owner, press.target)
    book = keep_book(store, owner, survivors_of(lives))
    day = max(date_text(lives.last_day), press.visit.study.portfolio.end or "")
    _go(_without(press, *_OF_AN_UPLOAD["book"]) | {"book": book.id, "date": day}, press, "book")


def _exposure_as_data(press: Press) -> Component:
    workspace = press.sound_visit().workspace
    if (cells := workspace.inputs().cells) is None:
        raise MortalityError("Choose records first.")
    return notices.new_data_set(keep_as_data(workspace.lab.store, workspace.owner, cells))


def _download_spain(press: Press) -> None:
    download_spain()
    _go({"data": "spain"})


def _answer(press: Press) -> None:
    _read_again(press, lambda details: answers_from(press.answers, details))


def _reuse_recipe(press: Press) -> None:
    _read_again(press, lambda details: (details.get("offer") or details)["answers"])


def _read_again(press: Press, answers: Callable[[dict[str, Any]], Any]) -> None:
    store, owner = press.visit.workspace.lab.store, press.visit.workspace.owner
    details = find_attempt(store, owner, press.target).details
    attempt = _READERS[details.get("purpose", "data")](store, owner, details["upload"], answers(details))
    if attempt.kind == "attempt":
        _go(press.visit.query | {"upload": attempt.id})
    elif attempt.kind == "data":
        _go({"data": attempt.id} | {key: press.visit.query[key] for key in {"pinned"} & set(press.visit.query)})
    else:
        _go(_without(press, *_OF_AN_UPLOAD.get(attempt.kind, ())) | {attempt.kind: attempt.id})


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
    "delete-data": _delete_data,
    "delete-records": _delete_records,
    "discard-records": _discard_records,
    **{f"delete-{kind}": partial(_delete_input, kind) for kind in ("standard", "book", "curve")},
    "survivors-as-book": _survivors_as_book,
    "exposure-as-data": _exposure_as_data,
    "download-spain": _download_spain,
    "answer": _answer,
    "reuse-recipe": _reuse_recipe,
}
