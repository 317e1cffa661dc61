"""The book that a Study names."""

from mortality_core.inputs.kinds import BOOK
from mortality_core.pensions.book import Policies
from mortality_service.store import Store
from mortality_service.uploads import Uploads


def book_of(store: Store, owner: str, names: tuple[str, ...]) -> Policies:
    """Return the sample book, or one of the owner's."""
    return Uploads(store, owner).opened(BOOK, names[0])
