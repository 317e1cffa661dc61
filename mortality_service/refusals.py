"""Refusals that HTTP tells apart from bad input."""

from mortality_core._util.errors import MortalityError


class NotFound(MortalityError):
    """Absent, or someone else's: the two look alike on purpose."""


class TooLarge(MortalityError):
    """A study beyond the server's limits."""


class NeedsConsent(MortalityError):
    """Sharing would show cells that are small enough to identify someone."""


class Busy(MortalityError):
    """The queue is full."""
