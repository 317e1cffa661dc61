"""Stored books and records. Their rows are read in a work process, for one task at a time, and for their owner."""

from typing import Any, NamedTuple

from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import BOOK, OPENING_KINDS, RECORDS
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.catalogue import PARTS
from mortality_service.store import Store
from mortality_service.uploads import Uploads

# The inputs whose rows are personal, each with its kind, and with its field in a Study.
PERSONAL: dict[str, InputKind[Any]] = {"book": BOOK, "opening_book": OPENING_KINDS["opening_book"], "lives": RECORDS}
STUDY_FIELDS = {"book": "book", "opening_book": "opening_book", "lives": "records"}


class Outline(NamedTuple):
    """All that a web process knows of such rows: enough to find a result, and to tell how long it will take."""

    fingerprint: str
    rows: int


def personal_inputs(study: StudyDocument, part: str) -> dict[str, str]:
    """Return the personal inputs that a part of this Study reads, each with the name of its upload."""
    named = {"book": study.book, "opening_book": study.opening_book, "lives": study.records if study.rating else ()}
    return {field: names[0] for field, names in named.items() if names and field in PARTS[part].inputs}


def rows_of(store: Store, owner: str, field: str, name: str) -> Any:
    return Uploads(store, owner).opened(PERSONAL[field], name)


def outline_of(store: Store, owner: str, field: str, name: str) -> Outline:
    opened = rows_of(store, owner, field, name)
    return Outline(opened.fingerprint, len(opened.spells if field == "lives" else opened.rows))
