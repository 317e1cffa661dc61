"""Refusals that HTTP tells apart from bad input."""

from mortality_core._util.errors import MortalityError


class NotFound(MortalityError):
    """The thing is absent, or it is someone else's. The two look alike on purpose."""


class TooLarge(MortalityError):
    """The study is beyond the server's limits."""


class NeedsConsent(MortalityError):
    """Sharing would show cells that are small enough to identify someone."""


class Busy(MortalityError):
    """The queue is full."""
