"""The Help page."""

from callbacks.content import Content
from callbacks.page import DashboardPage
from callbacks.visit import Visit
from layouts.help_page import help_page


def _fill(visit: Visit, content: Content) -> None:
    content.cards = help_page()


PAGE = DashboardPage("help", "Help", _fill, position=90)
