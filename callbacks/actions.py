"""What the buttons ask the server to do. Each action returns a message for the bar, or None."""

from collections.abc import Callable

from callbacks import book_actions, fetch_actions, study_actions, upload_actions
from callbacks.press import Press
from callbacks.resolving import with_input
from layouts.widgets import Component
from mortality_core.data.spain import download_spain
from mortality_core.inputs.kinds import DATA
from mortality_core.study.parts.catalogue import PARTS


def _run(press: Press) -> None:
    if press.target in PARTS:
        press.visit.sound().workspace.start(press.target)


def _cancel(press: Press) -> None:
    if press.target in PARTS:
        press.visit.sound().workspace.cancel(press.target)


def _cancel_job(press: Press) -> None:
    press.lab.queue.cancel(press.owner, press.target)


def _download_spain(press: Press) -> None:
    download_spain()
    press.go(with_input(press.visit.query, DATA.name, "spain"))


ACTIONS: dict[str, Callable[[Press], Component]] = {
    "run": _run,
    "cancel": _cancel,
    "cancel-job": _cancel_job,
    "share": study_actions.share,
    "save": study_actions.save,
    "share-saved": study_actions.share_saved,
    "stop-sharing": study_actions.stop_sharing,
    "pin": study_actions.pin,
    "compare-pinned": study_actions.compare_pinned,
    "compare-saved": study_actions.compare_saved,
    "rename": study_actions.rename,
    "delete-study": study_actions.delete_study,
    "download-spain": _download_spain,
    "fetch": fetch_actions.fetch,
    "rank": fetch_actions.rank,
    "answer": upload_actions.answer,
    "read-again": upload_actions.read_again,
    "reopen": upload_actions.reopen,
    "read-as-other": upload_actions.read_as_other,
    "reuse-recipe": upload_actions.reuse_recipe,
    "discard": upload_actions.discard,
    "delete-upload": upload_actions.delete,
    "survivors-as-book": book_actions.survivors_as_book,
    "show-policy": book_actions.show_policy,
    "show-movers": book_actions.show_movers,
    "exposure-as-data": upload_actions.exposure_as_data,
}
