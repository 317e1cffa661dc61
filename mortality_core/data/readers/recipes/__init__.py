"""A user's marks on a grid, which stand in for the search for tables, on this file and on next year's."""
