"""A name that lives in `mortality_core.rows`, for the modules that still import it from here."""

from mortality_core.rows.date_spellings import ORDERS

__all__ = ["ORDERS"]
