"""Compiling the few loops that arrays cannot replace."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function with Numba, and keep the result on disk if that is possible."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        # Numba refuses to cache unless it can write beside the function's file or in the user's cache folder.
        _tell_of_no_cache()
        return njit(function, nogil=True, error_model="numpy")


@cache
def _tell_of_no_cache() -> None:
    logging.getLogger("mortality").warning(
        "There is no writable folder for compiled code, so each process that needs it compiles it anew. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )
