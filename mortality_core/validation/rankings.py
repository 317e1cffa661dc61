"""Ranks, shares of wins, and whether a gap between two models is more than noise.

With Δ a model's loss less the best model's on each of F folds, the gap is within noise if

    |mean Δ| <= t(0.975; F' - 1) sd(Δ) / √F'        F' = F × distinct test years / test years in all folds

Losses have the models on their first axis, and lower is better. `within_noise` takes two models' losses by fold.

See docs/methods.md#rankings.
"""

import numpy as np
from scipy.special import stdtrit

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core.validation.splitters import Fold

# Losses this close are one model under two names.
_TIE = 1e-7
# With fewer, the t test calls almost any gap noise: on two folds it needs 12.7 standard errors.
FEWEST_FOLDS = 4
_FAR_WORSE = 2.0


def _beats(losses: Floats) -> Bools:
    """Tell, over (model a, model b, ...), whether b is clearly better than a. Models are the losses' first axis."""
    return losses[None] < losses[:, None] - _TIE * np.abs(losses[:, None])


def ranks(losses: Floats) -> Floats:
    """Rank the losses, from 1 for the lowest. Ties share a rank, and NaN stays unranked."""
    return np.where(np.isfinite(losses), 1.0 + _beats(losses).sum(1), np.nan)


def win_shares(losses: Floats) -> Floats:
    """Return each model's share of the wins, from losses over (model, contest, ...). A tie splits the win."""
    wins = (ranks(losses) == 1).astype(float)
    shares = ratio(wins, wins.sum(0), 0.0).sum(1)
    return np.where(np.isfinite(losses).any(1), ratio(shares, shares.sum(0)), np.nan)


def independent_folds(folds: list[Fold]) -> float:
    """Return the number of folds, with overlapping test years counted once."""
    tested = np.concatenate([fold.test for fold in folds])
    return len(folds) * len(np.unique(tested)) / len(tested)


def within_noise(losses: Floats, best: Floats, folds: list[Fold]) -> bool | None:
    """Tell whether a model's gap to the best is within noise, by a paired t test at 5% on the folds' losses.

    With too few folds the answer is None.
    """
    gaps = (losses - best)[np.isfinite(losses - best)]
    independent = independent_folds(folds) * len(gaps) / len(folds)
    if independent < FEWEST_FOLDS:
        return None
    # Gaps of very unequal size blunt the t test.
    if (gaps > 0).all() and 0 < _FAR_WORSE * best.mean() < losses.mean():
        return False
    margin = stdtrit(independent - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(independent)
    return bool(abs(gaps.mean()) <= margin + _TIE * abs(best).max())
