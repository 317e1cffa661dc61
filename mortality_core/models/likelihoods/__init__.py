"""The likelihoods that a model can be declared with.

Each is one class, and no other code asks which one it has. To add one, subclass `Likelihood` (or the nearest of the
classes below) and list it here.
"""

from mortality_core.models.likelihoods.base import Likelihood
from mortality_core.models.likelihoods.counts import Binomial, Poisson
from mortality_core.models.likelihoods.improvement import Improvement
from mortality_core.models.likelihoods.log_rates import LeastSquares, Lognormal, Quantile

LIKELIHOODS: dict[str, type[Likelihood]] = {
    likelihood.name: likelihood for likelihood in (Binomial, Poisson, LeastSquares, Lognormal, Quantile, Improvement)
}


def with_link(link: str) -> type[Likelihood]:
    """Return the likelihood that the setting `link` asks for."""
    with_a_choice = [likelihood for likelihood in LIKELIHOODS.values() if "link" in likelihood.settings]
    return next(likelihood for likelihood in with_a_choice if likelihood.link_name == link)
