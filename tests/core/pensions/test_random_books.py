"""A known book in random layouts and wordings is read rightly, asked about or warned of, and never misread."""

import pytest

from tests.support.random_books import known_book, misread_terms, trusting

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")


@pytest.mark.parametrize("seed", range(50))
def test_a_book_is_never_misread_in_silence(seed):
    known = known_book(seed)
    book, asked = trusting(known.file)
    misread = set(misread_terms(book, known.terms))
    warnings = {note.code for note in book.notes if note.severity != "note"}
    if known.is_plain:
        assert (misread, asked, warnings) == (set(), [], set())
    if "amounts-taken-as-yearly" in warnings:
        misread -= {"amount", "amount_2"}
    assert not misread or "unused-terms" in warnings
    assert "Zyx" not in book.to_frame().to_csv() + str(book.notes)
