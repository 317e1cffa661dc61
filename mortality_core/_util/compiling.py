"""Compiling the few loops that arrays cannot replace."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _HealingCache(FunctionCache):
    """Numba's cache of one function, but one whose faults cost only time. Numba's own raises them for ever."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            _tell("The cache of compiled code is damaged, so the code is compiled again.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # The disk is full, or the damaged index could not be replaced.
            _tell(f"Compiled code cannot be kept in {self.cache_path}, so each process that needs it compiles it anew.")


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function with Numba, and keep the result on disk if that is possible."""
    dispatcher: Any = njit(function, nogil=True, error_model="numpy")
    try:
        # This is what cache=True does, which offers no choice of the class.
        dispatcher._cache = _HealingCache(function)
    except RuntimeError:
        # Numba refuses to cache unless it can write beside the function's file or in the user's cache folder.
        _tell(
            "There is no writable folder for compiled code, so each process that needs it compiles it anew. "
            "Set NUMBA_CACHE_DIR to a writable folder."
        )
    return dispatcher


@cache
def _tell(warning: str) -> None:
    """Log a warning, once."""
    logging.getLogger("mortality").warning(warning)
