"""Refusals that HTTP tells apart from bad input, and the one way in which any error becomes a message."""

import errno

import sqlalchemy as sa

from mortality_core._util.errors import MortalityError
from mortality_service.logs import log_fault, logger

_FAULT = (
    "Something went wrong inside Mortality Lab. Nothing stored is lost. Try other settings; "
    "the server's log has the place."
)
_NO_SPACE = (
    "The server's disk is full, so nothing can be stored. What was stored before is safe. "
    "Ask the server's operator to free some space, then try again."
)


class NotFound(MortalityError):
    """The thing is absent, or it is someone else's. The two look alike on purpose."""

    status = 404


class NeedsConsent(MortalityError):
    """Sharing would show cells that are small enough to identify someone."""

    status = 409


class Cancelled(MortalityError):
    """The owner has cancelled the work that a request was waiting for."""

    status = 409

    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message)


class TooLarge(MortalityError):
    """The work is beyond the server's limits, or the owner's quota is used up."""

    status = 413


class Busy(MortalityError):
    """The queue is full, or the owner has too many requests under way."""

    status = 429


class Fault(MortalityError):
    """A mistake of ours, or a process that broke down."""

    status = 500


class StoreFault(MortalityError):
    """The store cannot be read or written."""

    status = 503


class DiskFull(StoreFault):
    """There is no space for the store or for a temporary file."""

    status = 507

    def __init__(self, message: str = _NO_SPACE) -> None:
        super().__init__(message)


def as_refusal(error: Exception, where: str) -> MortalityError:
    """Return any error as one that a user may read. What the operator must know of is logged."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        error = DiskFull()
    if isinstance(error, sa.exc.TimeoutError):
        error = StoreFault("All connections to the store are in use. Try again in a moment.")
    if isinstance(error, MemoryError):
        return TooLarge("The server has too little memory for this. Use fewer groups, populations or ages.")
    if not isinstance(error, MortalityError):
        log_fault(where, error)
        return Fault(_FAULT)
    if isinstance(error, StoreFault):
        logger.error("%s: %s", where, error)
    return error
