"""What a user can tell the reader of a curve."""

from typing import Literal

from mortality_core.rows.answers import Answers
from mortality_core.settings.declaration import setting


class CurveAnswers(Answers):
    """Answers for what a curve's file does not say itself."""

    unit: Literal["fraction", "percent", "basis-points", "discount-factor"] | None = setting(
        None, "How the curve's second column is written.", flag="--curve-unit"
    )
