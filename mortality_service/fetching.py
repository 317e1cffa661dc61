"""Fetching a data set into someone's store. Nothing stored is changed, so studies and links keep their numbers."""

import hashlib
import time
from functools import partial
from typing import Any, NamedTuple

from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sources.catalogue import FROM_THE_CACHE, fetched
from mortality_core.data.sources.settings import is_switched_on
from mortality_core.data.sources.source import Offer
from mortality_core.inputs.kinds import DATA
from mortality_service.lab import Lab
from mortality_service.quota import check_quota
from mortality_service.store import Store


class Fetched(NamedTuple):
    """A data set's row in the store. It is not new if the owner had the same numbers, of the same day, already."""

    file: Any
    is_new: bool


def fetch_for(lab: Lab, owner: str, offer: Offer, *, refresh: bool = False) -> Fetched:
    """Fetch and store a data set in a work process. If that takes long, it is a job with progress and Cancel."""
    task = partial(_fetch_and_store, lab.store, owner, offer, refresh)
    return lab.work.patiently(owner, f"Fetching {offer.title}", task, mostly_waits=True)


def _fetch_and_store(store: Store, owner: str, offer: Offer, refresh: bool) -> Fetched:
    if is_switched_on():
        # A download that could not be stored is not worth starting.
        with store.database.snapshot() as connection:
            check_quota(connection, owner, store.quota_megabytes, 1)
    earlier = [
        file
        for file in store.files_of(owner, DATA.name, with_details=True)
        if file.details.get("offer_key") == offer.key
    ]
    # Whoever has these data already wants newer ones than the cache's.
    data = fetched(offer, refresh=refresh or bool(earlier))
    edition = _edition_of(data)
    for file in earlier:
        if file.details["edition"] == edition:
            return Fetched(file, is_new=False)
    details = DATA.review(data).to_details() | {
        "offer_key": offer.key,
        "edition": edition,
        "source": data.source._asdict() if data.source else None,
        "read_at": time.time(),
    }
    file_id = store.add_file(owner, DATA.name, data.name, DATA.to_bytes(data), details)
    return Fetched(store.file(file_id, owner, DATA.name), is_new=True)


def _edition_of(data: MortalityData) -> str:
    """Return a key that is equal for two fetches of one day that gave the same, so that a repeated press stores one."""
    notes = [str(note) for note in data.notes if note.code != FROM_THE_CACHE.code]
    return hashlib.sha256(repr([data.fingerprint, data.name, notes]).encode()).hexdigest()
