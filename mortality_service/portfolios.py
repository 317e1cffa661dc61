"""The records that a Study names."""

from mortality_core.experience.lives import Lives
from mortality_core.inputs.kinds import RECORDS
from mortality_service.store import Store
from mortality_service.uploads import Uploads


def lives_of(store: Store, owner: str, records_id: str) -> Lives:
    """Return the sample records, or the owner's."""
    return Uploads(store, owner).opened(RECORDS, records_id)
