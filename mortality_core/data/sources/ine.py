"""Spain's Instituto Nacional de Estadística: its life tables since 1991, as the CSV files of its site."""

from dataclasses import replace

from mortality_core._util.errors import DataError, listing
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.data.mortality_data import SEXES, MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.publishers.ine import NATION
from mortality_core.data.sources.client import Client, Wanted
from mortality_core.data.sources.failures import Passing, Refused
from mortality_core.data.sources.source import Level, Offer, Source

_ADDRESS = "https://www.ine.es/jaxiT3/files/t/es/csv_bdsc/{table}.csv?nocab=1"
_TABLES: dict[Level, int] = {"nation": 27153, "regions": 27154, "provinces": 27155}
_OFFERS = (
    Offer("ine", "ES", "regions", "Spain, regions (INE)"),
    Offer("ine", "ES", "provinces", "Spain, provinces (INE)"),
    Offer("ine", "ES", "nation", "Spain (INE)"),
)


def _offer_for(country: str | None, level: Level) -> Offer:
    if country and plain(country) not in ("es", "esp", "spain", "espana"):
        raise DataError("INE has only Spain. For another country, the source is 'eurostat'.")
    return next(offer for offer in _OFFERS if offer.level == level)


def _levels(offer: Offer) -> list[Level]:
    return list(dict.fromkeys([offer.level, "nation"]))


def _tables(offer: Offer) -> str:
    return "life tables " + " and ".join(str(_TABLES[level]) for level in _levels(offer))


def _files(offer: Offer, client: Client | None) -> list[Wanted]:
    return [
        Wanted(f"the table of the {level}", f"{_TABLES[level]}.csv", _ADDRESS.format(table=_TABLES[level]), _check)
        for level in _levels(offer)
    ]


def _check(content: bytes) -> None:
    """Refuse what is no whole table. A whole one has as many rows for its last place or sex as for its first."""
    header, _, rest = content[:2000].partition(b"\n")
    if not {b"Funciones", b"Periodo", b"Total"} <= set(header.strip().split(b";")):
        raise Refused("its reply is not a life table in INE's form")
    last_row = content[-2000:].rstrip().rpartition(b"\n")[2]
    first, last = (content.count(b"\n" + row.partition(b";")[0] + b";") for row in (rest, last_row))
    if not content.endswith(b"\n") or not 0 < first <= last:
        raise Passing("its reply was cut short")


def _completed(data: MortalityData, offer: Offer, client: Client) -> MortalityData:
    if not set(SEXES[:2]) <= {population.sex for population in data.populations}:
        raise Refused("its table lacks one of the sexes")
    if offer.level == "nation":
        # The file does not say whose table it is.
        populations = tuple(population._replace(name=NATION) for population in data.populations)
        evidence = tuple(figure._replace(population=NATION) for figure in data.evidence)
        return replace(data, populations=populations, evidence=evidence)
    boundaries = builtin_boundaries(f"spain-{offer.level}")
    present = set(boundaries.match(data.populations))
    absent = [area.name for number, area in enumerate(boundaries.areas) if number not in present]
    if absent or data.total != NATION:
        raise Refused(f"its tables lack {listing(absent or [NATION])}")
    return data


SOURCE = Source("ine", "INE (www.ine.es)", _OFFERS, _offer_for, _tables, _files, _completed)
