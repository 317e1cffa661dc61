"""What the results side of a page holds."""

from dataclasses import dataclass, field

from layouts.widgets import Component


@dataclass
class Content:
    """A page's heading, notices, cards and notes, from top to bottom."""

    heading: Component = None
    notices: list[Component] = field(default_factory=list)
    cards: list[Component] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Whether a job is under way, so that the page must ask again.
    waiting: bool = False
    has_controls: bool = True
