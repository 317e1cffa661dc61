"""Names that live in `mortality_core.rows`, for the modules that still import them from here."""

from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.files import listings_in, listings_of, open_sheets

__all__ = ["Column", "Listing", "listings_in", "listings_of", "open_sheets"]
