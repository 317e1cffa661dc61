"""Titles for code names, remedies as buttons, and formulas in type."""

import pytest

from mortality_core.reporting.typesetting import as_html
from mortality_core.reporting.wording import by_weight, in_words, names_a_model, remedies_of


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cfm+acfm beats lc-poisson.", "Common factor+Augmented common factor beats Lee-Carter (Poisson)."),
        (
            "Leave those years out (exclude_years=[2020]), or use auto.",
            "Leave those years out, or use the automatic model.",
        ),
        ("usa.csv has the column 'cfm'.", "usa.csv has the column 'cfm'."),
    ],
)
def test_code_names_become_titles_but_a_users_names_stay(text, words):
    assert in_words(text) == words


def test_a_remedy_keeps_the_years_that_are_left_out_already():
    (remedy,) = remedies_of("Leave those years out (exclude_years=[2003, 2020]).", [2003], (1990, 2020), (0, 99))
    assert (remedy.caption, remedy.changes) == ("Leave out 2020", {"exclude_years": [2003, 2020]})


def test_the_gravest_warning_comes_first():
    doubt, shock, wrong = "Few deaths.", "Mortality in 2020 is 16% above its trend.", "cfm did not converge."
    assert by_weight([doubt, shock, wrong, doubt]) == [wrong, shock, doubt]


def test_a_model_that_is_only_the_remedy_is_not_the_one_warned_of():
    warning = "cbd improves too fast. Compare other models, such as auto."
    assert names_a_model(warning, ["cbd"]) and not names_a_model(warning, ["auto"])


def test_a_formula_is_typeset_and_text_is_escaped():
    assert as_html("logit q = I[i]") == "logit <var>q</var> = <var>I</var><sub>i</sub>"
    assert as_html("<b>k[t]") == "&lt;b&gt;<var>k</var><sub>t</sub>"
