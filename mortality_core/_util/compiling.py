"""Compiling the few loops that arrays cannot replace."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """Numba refuses to define a cached function unless it can write beside its file or in the user's cache folder."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        _tell_of_no_cache()
        return njit(function, nogil=True, error_model="numpy")


@cache
def _tell_of_no_cache() -> None:
    logging.getLogger("mortality").warning(
        "There is no writable folder for compiled code, so each process that needs it compiles it anew. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )
