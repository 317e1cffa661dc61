"""Where a data set was fetched from, and when."""

from typing import Any, NamedTuple


class Origin(NamedTuple):
    """A publisher's tables as they stood on one day.

    `fetched` is the day in UTC on which they were downloaded, as '2025-03-31'. `addresses` are the publisher's own, and
    `mirror` is the host that answered in its place, if one did.
    """

    publisher: str
    tables: str
    fetched: str
    addresses: tuple[str, ...] = ()
    mirror: str = ""

    def __str__(self) -> str:
        way = f" through the mirror {self.mirror}" if self.mirror else ""
        return f"{self.publisher}, {self.tables}, fetched on {self.fetched}{way}"

    @classmethod
    def of_json(cls, fields: dict[str, Any]) -> "Origin":
        """Return the origin that `_asdict` gave. An archive may be anyone's, so each text is made one line."""
        publisher, tables, fetched, mirror = (
            _one_line(fields[key]) for key in ("publisher", "tables", "fetched", "mirror")
        )
        return cls(publisher, tables, fetched, tuple(map(_one_line, fields["addresses"])), mirror)


def _one_line(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))
