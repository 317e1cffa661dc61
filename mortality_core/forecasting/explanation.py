"""A forecast's account of itself, which keeps the figures that it quotes, so that a workbook can list them."""

from collections.abc import Iterable
from typing import Self

from mortality_core._util.messages import Message, Piece, joined

# Each figure, unrounded, after what it is.
Figures = list[tuple[str, float]]


class Explanation(Message):
    """A message with the figures that it quotes."""

    figures: Figures

    def __new__(cls, *parts: str | Piece, figures: Iterable[tuple[str, float]] = ()) -> Self:
        explanation = super().__new__(cls, *parts)
        explanation.figures = [(caption, float(value)) for caption, value in figures]
        return explanation


def figures_in(text: str) -> Figures:
    """Return the figures that a text has kept. Only an `Explanation` has any."""
    return text.figures if isinstance(text, Explanation) else []


def paragraph(sentences: list[str]) -> Explanation:
    """Join sentences, with all their figures."""
    return Explanation(joined(" ", sentences), figures=[figure for text in sentences for figure in figures_in(text)])
