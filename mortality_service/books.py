"""A stored book. Its rows are read in a work process, for one task at a time, and for their owner alone."""

from typing import NamedTuple

from mortality_core.inputs.kinds import BOOK
from mortality_core.pensions.book import Policies
from mortality_service.store import Store
from mortality_service.uploads import Uploads


class BookOutline(NamedTuple):
    """All that a web process knows of a book: enough to find its value, and to tell how long that will take."""

    fingerprint: str
    policies: int


def book_of(store: Store, owner: str, name: str) -> Policies:
    return Uploads(store, owner).opened(BOOK, name)


def outline_of(store: Store, owner: str, name: str) -> BookOutline:
    book = book_of(store, owner, name)
    return BookOutline(book.fingerprint, len(book.rows))
