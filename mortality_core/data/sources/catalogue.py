"""The publishers, and the one way from an offer of theirs to a data set."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from mortality_core._util.errors import DataError, unknown
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.origin import Origin
from mortality_core.data.readers.read import read
from mortality_core.data.sources import eurostat, gisco, ine
from mortality_core.data.sources.cache import Reply
from mortality_core.data.sources.client import Client, Wanted
from mortality_core.data.sources.failures import FetchError, Refused, SwitchedOff
from mortality_core.data.sources.settings import SWITCHED_OFF, fetch_settings, is_switched_on
from mortality_core.data.sources.source import Level, Offer

SOURCES = {source.name: source for source in (ine.SOURCE, eurostat.SOURCE)}
OFFERS = {offer.key: offer for source in SOURCES.values() for offer in source.offers}

FROM_THE_CACHE = FindingKind(
    "from-the-cache", Severity.NOTE, "Reading", "A fetch used files that had been downloaded shortly before."
)


def offer_for(source: str, country: str | None = None, *, regions: bool = False, provinces: bool = False) -> Offer:
    """Return the offer that a user's words name."""
    if str(source).lower() not in SOURCES:
        raise DataError(unknown("source", source, SOURCES))
    if regions and provinces:
        raise DataError("Ask for the regions or for the provinces, not for both.")
    level: Level = "provinces" if provinces else "regions" if regions else "nation"
    return SOURCES[source.lower()].offer_for(None if country is None else str(country), level)


def addresses_of(offer: Offer, files: list[Wanted] | None = None) -> dict[str, str]:
    """Return the addresses from which a user can download an offer's files, by their titles. Nothing is asked."""
    source = SOURCES[offer.source]
    return {file.title: file.address for file in files or source.files(offer, None)} | source.further_addresses(offer)


def fetched(offer: Offer, *, refresh: bool = False) -> MortalityData:
    """Download an offer's files and read them, or raise `FetchError`."""
    if not is_switched_on():
        raise SwitchedOff.because(SWITCHED_OFF, addresses_of(offer))
    source, settings = SOURCES[offer.source], fetch_settings()
    # Before its own files, a source that has further ones asks for a list. The last step is the reading.
    steps = len(addresses_of(offer)) + len(source.further_addresses(offer)) + 1
    client = Client(settings, steps, refresh=refresh)
    service = f"the mirror {settings.mirror_host}" if settings.mirror else source.publisher
    failure = f"“{offer.title}” could not be fetched from {service}"

    with _failing(failure, addresses_of(offer)):
        files = source.files(offer, client)
    with _failing(failure, addresses_of(offer, files)):
        replies = [client.get(file) for file in files]
        data = _read(offer, files, replies, client)
    client.finish()

    downloaded = datetime.fromtimestamp(min(reply.downloaded for reply in replies), UTC)
    addresses = tuple(file.address for file in files)
    origin = Origin(source.publisher, source.tables(offer), str(downloaded.date()), addresses, settings.mirror_host)
    notes = data.notes
    if any(reply.is_from_cache for reply in replies):
        notes += (FROM_THE_CACHE.found(f"These files were downloaded earlier, at {downloaded:%Y-%m-%d %H:%M} UTC."),)
    return replace(data, name=f"{offer.title}, {origin.fetched}", source=origin, notes=notes)


@contextmanager
def _failing(failure: str, addresses: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except Refused as fault:
        raise FetchError.because(f"{failure}: {fault}.", addresses) from None


def _read(offer: Offer, files: list[Wanted], replies: list[Reply], client: Client) -> MortalityData:
    """Return the data in the replies. They are a publisher's, so anything unusual is noted, and not asked about."""
    client.tell("Reading the files")
    try:
        data = read(*((file.name, reply.content) for file, reply in zip(files, replies, strict=True)), unusual="keep")
        return SOURCES[offer.source].completed(data, offer, client)
    except (Refused, DataError) as fault:
        for file in files:
            client.forget(file)
        reason = fault if isinstance(fault, Refused) else f"its reply cannot be read. {str(fault).rstrip('.')}"
        raise Refused(reason) from None


def warnings_of(data: MortalityData) -> list[Finding]:
    """Return those notes of a data set which someone who has just fetched it must see."""
    return [note for note in data.notes if note.severity != Severity.NOTE] + gisco.NO_BOUNDARIES.among(data.notes)
