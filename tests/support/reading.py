"""Reading as a user who accepts every proposal."""

import pytest

import mortality_core as mc


def accepting(*sources, **answers):
    """Return the data, and the options that were asked for. A question that comes back fails the test."""
    asked = []
    while True:
        try:
            return mc.read(*sources, **answers), asked
        except mc.NeedsAnswer as question:
            if answers.get(question.option) == question.proposal or len(asked) > 6:
                pytest.fail(f"The questions go round in a circle: {question}")
            answers[question.option] = question.proposal
            asked.append(question.option)
