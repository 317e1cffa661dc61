"""A likelihood is one class: no other code asks which one it has, so a new one works everywhere."""

import ast
from pathlib import Path

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.models.likelihoods import LIKELIHOODS, Likelihood
from mortality_core.models.losses import Target, gaussian
from tests.support.findings import the

CORE = Path(mc.__file__).parent
FOLDERS = (
    "settings",
    "models",
    "fitting",
    "timeseries",
    "forecasting",
    "validation",
    "ensembles",
    "actuarial",
    "checks",
    "study",
    "reporting",
    "api",
    "../layouts",
    "../callbacks",
)


def asks_for_a_likelihood(node):
    """Tell whether this compares a value with a likelihood's name, or tests it for a likelihood's class."""
    classes = {likelihood.__name__ for likelihood in LIKELIHOODS.values()}
    if isinstance(node, ast.Compare):
        # "quantile" is the name of a setting too, and "improvement" that of what a file's column measures.
        if ast.unparse(node).endswith("likelihood.settings") or ast.unparse(node.left) == "field.measure":
            return False
        parts = list(ast.walk(node))
    elif isinstance(node, ast.MatchValue | ast.MatchClass):
        parts = list(ast.walk(node))
    elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
        parts = list(ast.walk(node.args[1]))
    else:
        return False
    texts = {part.value for part in parts if isinstance(part, ast.Constant)}
    names = {ast.unparse(part).split(".")[-1] for part in parts if isinstance(part, ast.Name | ast.Attribute)}
    return bool(texts & LIKELIHOODS.keys() or names & classes)


def questions_in(source):
    return [ast.unparse(node) for node in ast.walk(ast.parse(source)) if asks_for_a_likelihood(node)]


@pytest.mark.parametrize(
    "source",
    [
        "model.likelihood == 'improvement'",
        "name in ('binomial', 'poisson')",
        "isinstance(likelihood, likelihoods.Quantile)",
        "type(likelihood) is Binomial",
    ],
)
def test_the_search_finds_a_comparison(source):
    assert questions_in(source) == [source]


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_other_code_asks_which_likelihood_it_has(folder):
    files = [path for path in (CORE / folder).rglob("*.py") if path.parent.name != "likelihoods"]
    found = {path.name: questions_in(path.read_text(encoding="utf-8")) for path in files}
    assert files
    assert {name: questions for name, questions in found.items() if questions} == {}


class RootOfRate(Likelihood):
    """Least squares on the square root of m, which shares no code with the built-in likelihoods."""

    name = "root"
    kind = "Gaussian on root m"
    response = "root m"

    def observe(self, data):
        return np.sqrt(np.where(data.usable, data.m, 0.0)), data.usable.astype(float)

    def target(self, y, weight):
        return Target(gaussian, y, weight, y, weight, np.zeros(len(y)))

    def deviances(self, eta, y, weight):
        return weight * (y - eta) ** 2

    def log_likelihood(self, eta, y, weight, share):
        cells = (share * weight).sum()
        variance = (share * self.deviances(eta, y, weight)).sum() / cells
        return float(-cells * (np.log(2 * np.pi * variance) + 1) / 2)

    def link(self, rate):
        return np.sqrt(rate)

    def m(self, eta, widths):
        return eta**2

    def log_m_slope(self, eta, widths):
        return 2 / eta

    def log_m_gaps(self, gaps, eta, m, widths):
        return 2 * np.log1p(gaps / eta[:, None])


@pytest.fixture
def root_model(monkeypatch):
    monkeypatch.setitem(LIKELIHOODS, RootOfRate.name, RootOfRate)
    return mc.Model("mine", "a[x] + b[x] k[t]", "root")


def test_a_new_likelihood_is_accepted_once_it_is_listed(monkeypatch):
    with pytest.raises(mc.ModelError, match="likelihood 'root'"):
        mc.Model("mine", "a[x] + b[x] k[t]", "root")
    monkeypatch.setitem(LIKELIHOODS, RootOfRate.name, RootOfRate)
    assert mc.Model("mine", "a[x] + b[x] k[t]", "root").formula == "root m = a[x] + b[x] k[t]"


def test_a_new_likelihood_is_fitted(root_model, small):
    root = np.sqrt(small.m)
    level = root.mean(1, keepdims=True)
    u, s, vt = np.linalg.svd(root - level)
    by_svd = (level + s[:, :1, None] * u[:, :, :1] * vt[:, :1]) ** 2

    fit = mc.fit(root_model, small)
    assert fit.converged
    assert fit.criteria()["likelihood"] == "Gaussian on root m"
    np.testing.assert_allclose(fit.to_frame()["mx"], by_svd.ravel(), rtol=1e-5)


def test_a_new_likelihood_is_forecast(root_model, small):
    fit = mc.fit(root_model, small)
    root = np.sqrt(fit.to_frame()["mx"].to_numpy()).reshape(small.shape)
    drift = (root[:, -1] - root[:, 0]) / (len(small.years) - 1)

    forecast = fit.forecast(horizon=1)
    table = forecast.to_frame()
    np.testing.assert_allclose(table["mx"], ((root[:, -1] + drift) ** 2).ravel(), rtol=1e-10)
    paths = np.hstack([q for _, _, q in forecast.simulate(20_000)])
    lower, upper = np.quantile(paths, [0.025, 0.975], axis=0)
    np.testing.assert_allclose(upper - lower, table["qx_upper_95"] - table["qx_lower_95"], rtol=0.04)


def test_a_new_likelihood_is_bootstrapped_and_names_the_settings_that_it_ignores(root_model, small):
    forecast = mc.forecast(root_model, small, 3, bootstrap=10, link="log")
    table = forecast.to_frame()
    assert (table["qx_lower_95"] < table["qx"]).all() and (table["qx"] < table["qx_upper_95"]).all()
    idle = the("idle-setting", forecast.notes)
    assert idle.concerns.settings == ("link",) and RootOfRate.response in idle
