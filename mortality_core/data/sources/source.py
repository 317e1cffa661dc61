"""What a user can ask a publisher for, and how a publisher is declared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sources.client import Client, Wanted

Level = Literal["nation", "regions", "provinces"]


class Offer(NamedTuple):
    """One data set that can be fetched. Only declared offers exist, so no user's text ever reaches an address."""

    source: str
    country: str
    level: Level
    title: str

    @property
    def key(self) -> str:
        return f"{self.source}-{self.country}-{self.level}"


@dataclass(frozen=True)
class Source:
    """A publisher."""

    name: str
    publisher: str
    offers: tuple[Offer, ...]
    # Finds the offer for a user's country and level, or raises the reason why there is none.
    offer_for: Callable[[str | None, Level], Offer]
    # The tables' names, as they are cited.
    tables: Callable[[Offer], str]
    # The files to read together. Given a client, it may first ask the service what it has.
    files: Callable[[Offer, Client | None], list[Wanted]]
    # Checks the data as they were read, and adds what their files lack.
    completed: Callable[[MortalityData, Offer, Client], MortalityData]
    # The files beside the data, which a user who downloads by hand will want too, by their titles.
    further_addresses: Callable[[Offer], dict[str, str]] = lambda offer: {}
