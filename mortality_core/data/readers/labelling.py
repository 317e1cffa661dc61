"""The labels that can be settled only when all the tables and their measures are known."""

from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.measures import Tables
from mortality_core.data.readers.populations import name_populations


def settle_labels(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Complete each field's sexes, periods and names, or ask about those that stay open."""
    name_populations(tables)
