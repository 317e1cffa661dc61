"""A name that lives in `mortality_core.rows`, for the modules that still import it from here."""

from mortality_core.rows.vocabulary import role_named

__all__ = ["role_named"]
