"""Rating factors against R's glm on the same cells. r/README.md says how R's figures are made."""

import numpy as np
import pytest

import mortality_core as mc
from tests.reference.r.factor_cells import CASES, inputs
from tests.reference.r.inputs import figures


@pytest.mark.parametrize("case", CASES)
def test_the_coefficients_and_their_standard_errors_are_those_of_r(case):
    ours = mc.rating_factors(*inputs(), by=CASES[case], include=CASES[case]).coefficients()
    theirs = figures("glm")["cases"][case]
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(ours["standard_error"], theirs["standard_error"], rtol=1e-7)
