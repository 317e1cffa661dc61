"""The ways in which fetching fails."""

from collections.abc import Mapping
from typing import Self

from mortality_core._util.errors import DataError

BY_HAND = "You can download these files yourself, and then upload or read the tables together:"


class Refused(Exception):
    """A reply that asking again would not mend. Its text is a clause, such as 'it answered 404 Not Found'."""


class Passing(Refused):
    """A fault that may pass, so that a few more attempts are worth making. The service may say how long to `wait`."""

    def __init__(self, reason: str, wait: float | None = None) -> None:
        super().__init__(reason)
        self.wait = wait


class NotReady(Passing):
    """The service is preparing the reply, and is asked again for as long as the time allows."""


class FetchError(DataError):
    """Data that could not be fetched. It has the `reason`, and the `addresses` of their files by their titles."""

    # What the API answers: the fault is another server's.
    status = 502
    reason: str
    addresses: dict[str, str]

    @classmethod
    def because(cls, reason: str, addresses: Mapping[str, str]) -> Self:
        error = cls("\n".join([f"{reason} {BY_HAND}", *addresses.values()]))
        error.reason, error.addresses = reason, dict(addresses)
        return error


class SwitchedOff(FetchError):
    """The operator does not allow fetching."""

    status = 403
