"""Fits against R's gnm, glm and svd, on bundled and simulated data. r/README.md says how R's figures are made."""

import numpy as np
import pytest

import mortality_core as mc
from tests.reference.r.inputs import checked_data, figures

# A fit stops when a step would gain under 1e-9 of its loss, and R's figures have ten digits, so may be 5e-10 off.
DEVIANCE = 2e-9
# The deviance is flat at its optimum, so estimates settle less closely. The largest gap is 4e-7, in the k of lc-svd.
ESTIMATES = 1e-6


def name(case):
    return f"{case['model']}, {case['data']}, weights {case['weights']}"


FITS = {name(case): case for case in figures("gnm")["fits"]}


def fitted(case):
    data = checked_data(case["data"], "gnm")
    # CvmortalityMult fits the first stage of acfm to the first population.
    options = {"reference": data.labels[0]} if case["model"] == "acfm" else {}
    return mc.fit(case["model"], data, weights=case["weights"], **options)


@pytest.fixture(scope="module", params=FITS)
def pair(request):
    case = FITS[request.param]
    return fitted(case), case


def test_the_deviance_and_the_parameter_count_are_those_of_r(pair):
    fit, case = pair
    assert fit.converged
    assert fit.criteria()["deviance"] == pytest.approx(case["deviance"], rel=DEVIANCE, abs=0)
    assert fit.criteria()["n_parameters"] == case["rank"]


def test_the_fitted_rates_are_those_of_r(pair):
    fit, case = pair
    np.testing.assert_allclose(fit.to_frame()[case["scale"]].iloc[case["cells"]], case["rates"], rtol=ESTIMATES)


def test_the_normalised_parameters_are_those_of_r(pair):
    fit, case = pair
    table = fit.parameters()
    assert set(table["parameter"]) == set(case["parameters"])
    for parameter, theirs in case["parameters"].items():
        ours = table.loc[table["parameter"] == parameter, "value"]
        # Indices pass through 0, so a gap is measured against the parameter's largest value.
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=ESTIMATES * np.abs(theirs).max(), err_msg=parameter)
