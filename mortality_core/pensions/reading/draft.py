"""A table's roles while they are worked out."""

from collections.abc import Callable

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.looks import Look, today
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.columns import Column
from mortality_core.rows.roles import Roles


class Draft:
    """The roles so far. `proposed` has those that rest on the values alone, and `given` those of the user."""

    def __init__(self, looks: dict[Column, Look], roles: Roles, given: Roles) -> None:
        self.looks = looks
        self.roles = roles
        self.given = given
        self.proposed: Roles = {}
        # Forms, and statuses under a header such as 'Type', which can still be grouped by.
        self.also_groups: list[Column] = []

    def having(self, *roles: str) -> list[Look]:
        return [look for column, look in self.looks.items() if self.roles.get(column) in roles]

    def free(self, test: Callable[[Look], object]) -> list[Look]:
        """Return the columns that have values and no role, and that pass a test."""
        return [look for column, look in self.looks.items() if column not in self.roles and look.labels and test(look)]

    def unused(self) -> list[Look]:
        """Return the columns that play no part in the value."""
        return [look for column, look in self.looks.items() if self.roles.get(column, "group") in ("group", "ignore")]

    def propose(self, look: Look, role: str) -> None:
        self.roles[look.column] = role
        self.proposed[look.column] = role

    def propose_first(self, role: str, test: Callable[[Look], object]) -> None:
        """Propose a role that no column has, for the first free column that passes a test."""
        if not self.having(role):
            for look in self.free(test)[:1]:
                self.propose(look, role)

    @property
    def ages(self) -> Floats:
        """The members' ages today, as far as they are known."""
        for look in self.having("birth-date"):
            return (today() - look.days) / YEAR
        for look in self.having("age"):
            return look.numbers
        return np.array([np.nan])


def key_to_change(column: Column, keys: dict[Column, str], answers: BookAnswers) -> str:
    """Return the key under which an answer gives a column another role. A number goes before a name."""
    return str(column.number) if str(column.number) in answers.columns else keys[column]
