"""The errors that the library raises on purpose. Their text is written for the person who gave the input."""

from collections.abc import Iterable
from difflib import get_close_matches

from mortality_core._util.messages import Message, joined


class MortalityError(ValueError):
    """Bad input or an impossible request; the message names the cause. The library's other errors derive from it.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.forecast("cfm", mc.load("spain-simulated"), horizon=0)
    Traceback (most recent call last):
    mortality_core.MortalityError: The horizon must be a whole number from 1 to 300; got 0.
    """

    # A traceback shows the name by which the error is caught.
    __module__ = "mortality_core"


class DataError(MortalityError):
    """A file or table that cannot be used; the message names the place.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.load("usa").select(years=(1800, 1850))
    Traceback (most recent call last):
    mortality_core.DataError: No years in 1800-1850: the data have 1933-2022.
    """

    __module__ = "mortality_core"


class ModelError(MortalityError):
    """A model that cannot be declared, fitted or projected as asked.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.fit("lc-poisson", mc.load("usa").select(years=(2018, 2019)))
    Traceback (most recent call last):
    mortality_core.ModelError: lc-poisson cannot be fitted: it needs at least 3 years with data, and there are 2.
    """

    __module__ = "mortality_core"


class MortalityWarning(UserWarning):
    """A number is unsafe. The text says which, by about how much, and what to do; the result has it in `warnings`.

    Examples
    --------
    To stop at the first one, here a forecast that rests on the pandemic's years:

    >>> import warnings
    >>> import mortality_core as mc
    >>> data = mc.load("usa").select(ages=(60, 89), years=(1990, 2021))
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mc.MortalityWarning)
    ...     mc.forecast("lc-poisson", data)
    Traceback (most recent call last):
    mortality_core.MortalityWarning: ...2020...
    """

    __module__ = "mortality_core"


def message_of(error: BaseException) -> Message:
    """Return an error's text with its marked fields, which `str(error)` forgets."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return Message(str(error))


def listing(items: Iterable[object], limit: int = 8) -> str:
    """List the items as 'a, b, c and 4 more'. If any is a `Message`, so is the list."""
    texts = [item if isinstance(item, Message) else str(item) for item in items]
    is_marked = any(isinstance(text, Message) for text in texts)
    shown = joined(", ", texts[:limit]) if is_marked else ", ".join(texts[:limit])
    return shown if len(texts) <= limit else shown + f" and {len(texts) - limit} more"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Return the message for a name that is not among the known ones, with the nearest as a hint."""
    choices = list(known)
    near = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return f"Unknown {kind} '{name}'.{hint} Choose from: {listing(choices, 45)}."


def counted(count: int, noun: str) -> str:
    """Count a noun, as in '1 fold' and '3 folds'."""
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"
