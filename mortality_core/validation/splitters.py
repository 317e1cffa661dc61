"""Validation schemes. A splitter holds settings and yields years; it never sees a rate.

Most schemes move an origin o through the years 1 ... T. With N = `train` and H = `horizon`, a fold

    trains on 1 ... o, or on o - N + 1 ... o in a moving window, and tests o + 1 ... o + H

A fold is two rising arrays of calendar years, each of one dimension.

See docs/methods.md#backtests.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message, joined, setting_name
from mortality_core.fitting.suitability import MIN_YEARS

_LEAST = {"train": MIN_YEARS, "horizon": 1, "blocks": 2, "repeats": 1, "seed": 0}


class Fold(NamedTuple):
    train: Ints
    test: Ints


@dataclass(frozen=True)
class Splitter(ABC):
    """A way to cut years into folds. Lengths count the years that have data, so gaps are passed over."""

    name: ClassVar[str]
    use: ClassVar[str]
    interpolates: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            least = _LEAST.get(field.name)
            if least is not None and (not isinstance(value, Integral) or value < least):
                raise MortalityError(f"{field.name} must be a whole number of at least {least}; got {value!r}.")

    def split(self, years: ArrayLike) -> list[Fold]:
        """Return the training and test years of each fold.

        Parameters
        ----------
        years : array-like of int
            The calendar years that have data, in rising order.

        Returns
        -------
        list of Fold
            Named pairs of arrays of years: `train` and `test`.

        Raises
        ------
        MortalityError
            If a fold would have under three training years, or no test year.

        Examples
        --------
        >>> import mortality_core as mc
        >>> folds = mc.Expanding(train=3, horizon=1).split([2016, 2017, 2018, 2019, 2022])
        >>> for fold in folds:
        ...     print(fold.train.tolist(), fold.test.tolist())
        [2016, 2017, 2018] [2019]
        [2016, 2017, 2018, 2019] [2022]
        """
        known = np.asarray(years)
        folds = [Fold(known[train], known[test]) for train, test in self._positions(len(known))]
        if not folds or any(len(fold.train) < MIN_YEARS or not len(fold.test) for fold in folds):
            raise MortalityError(
                Message(
                    f"The scheme '{self.name}' with ",
                    self._settings_in_words(),
                    f" does not fit in {len(known)} years ({known[0]}-{known[-1]}): "
                    f"every fold needs at least {MIN_YEARS} training years and its test years.",
                )
            )
        return folds

    def _settings_in_words(self) -> Message:
        """List the scheme's settings, as in 'train 10, horizon 5'. Those that are plain words need no caption."""
        settings = []
        for field in fields(self):
            name = field.name if field.name.isalpha() else setting_name(field.name)
            settings.append(Message(name, f" {getattr(self, field.name)}"))
        return joined(", ", settings)

    @abstractmethod
    def _positions(self, count: int) -> list[tuple[slice, slice]] | list[tuple[Ints, Ints]]:
        """Return the positions of each fold's training and test years, among so many years."""


@dataclass(frozen=True)
class _Window(Splitter):
    train: int
    horizon: int


class Fixed(_Window):
    """One split: the first years train, and the next are tested. Any later years are not used.

    Parameters
    ----------
    train : int
        Years to train on; at least 3.
    horizon : int
        Years to test. The data must have all of them.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Fixed(train=4, horizon=2).split(range(2010, 2019)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015
    """

    name = "fixed"
    use = "One split: the first years train, the next are tested."

    def _positions(self, count: int) -> list[tuple[slice, slice]]:
        if self.train + self.horizon > count:
            return []
        return [(slice(self.train), slice(self.train, self.train + self.horizon))]


class Expanding(_Window):
    """A scheme whose training starts in the first year, and grows by one horizon with each fold.

    Every later year is tested once. A horizon of 1 is what the literature calls leave-one-out.

    Parameters
    ----------
    train : int
        Years that the first fold trains on; at least 3.
    horizon : int
        Years tested in each fold, and the step between folds. The last fold may test fewer.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Expanding(train=4, horizon=2).split(range(2010, 2019)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015
    train 2010 2011 2012 2013 2014 2015 test 2016 2017
    train 2010 2011 2012 2013 2014 2015 2016 2017 test 2018
    """

    name = "expanding"
    use = "Training grows by one horizon at a time, and every later year is tested once."

    def _positions(self, count: int) -> list[tuple[slice, slice]]:
        return [(slice(end), slice(end, end + self.horizon)) for end in range(self.train, count, self.horizon)]


class Rolling(_Window):
    """A training window of fixed length moves by one horizon, so every later year is tested once.

    Parameters
    ----------
    train : int
        Years that every fold trains on; at least 3.
    horizon : int
        Years tested in each fold, and the step between folds. The last fold may test fewer.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Rolling(train=4, horizon=2).split(range(2010, 2019)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015
    train 2012 2013 2014 2015 test 2016 2017
    train 2014 2015 2016 2017 test 2018
    """

    name = "rolling"
    use = "A window of fixed length moves by one horizon."

    def _positions(self, count: int) -> list[tuple[slice, slice]]:
        return [
            (slice(end - self.train, end), slice(end, end + self.horizon))
            for end in range(self.train, count, self.horizon)
        ]


class Sliding(_Window):
    """A training window of fixed length moves by one year, so test years overlap.

    Parameters
    ----------
    train : int
        Years that every fold trains on; at least 3.
    horizon : int
        Years tested in each fold. The folds stop when fewer are left.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Sliding(train=4, horizon=2).split(range(2010, 2018)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015
    train 2011 2012 2013 2014 test 2015 2016
    train 2012 2013 2014 2015 test 2016 2017
    """

    name = "sliding"
    use = "A window of fixed length moves by one year; only full test blocks."

    def _positions(self, count: int) -> list[tuple[slice, slice]]:
        return [
            (slice(end - self.train, end), slice(end, end + self.horizon))
            for end in range(self.train, count - self.horizon + 1)
        ]


@dataclass(frozen=True)
class ToEnd(Splitter):
    """A scheme whose training grows by one year with each fold, and whose folds all forecast to the last year.

    Parameters
    ----------
    train : int
        Years that the first fold trains on; at least 3.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.ToEnd(train=4).split(range(2010, 2017)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015 2016
    train 2010 2011 2012 2013 2014 test 2015 2016
    train 2010 2011 2012 2013 2014 2015 test 2016
    """

    name = "to-end"
    use = "Training grows by one year; each fold forecasts to the last year."
    train: int

    def _positions(self, count: int) -> list[tuple[slice, slice]]:
        return [(slice(end), slice(end, count)) for end in range(self.train, count)]


@dataclass(frozen=True)
class Blocked(Splitter):
    """A scheme that cuts the years into blocks. Each but the first is tested, after training on all before it.

    Parameters
    ----------
    blocks : int, default 5
        The number of blocks, which is one more than the folds; at least 2. Early blocks take any spare years, and the
        first needs 3.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Blocked(blocks=3).split(range(2010, 2020)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2013 test 2014 2015 2016
    train 2010 2011 2012 2013 2014 2015 2016 test 2017 2018 2019
    """

    name = "blocked"
    use = "The years are cut in blocks; each is tested on all before it."
    blocks: int = 5

    def _positions(self, count: int) -> list[tuple[Ints, Ints]]:
        parts = np.array_split(np.arange(count), min(self.blocks, count + 1))
        return [(np.concatenate(parts[:tested]), parts[tested]) for tested in range(1, len(parts))]


@dataclass(frozen=True)
class Repeated(Splitter):
    """A scheme that holds out random years, again and again. This tests interpolation, not forecasting.

    Folds that interpolate have no bands, and the `m-` models cannot run on them.

    Parameters
    ----------
    repeats : int, default 100
        The number of folds.
    train_share : float, default 0.75
        The share of the years that trains, between 0 and 1.
    seed : int, default 0
        The same seed gives the same folds.

    Examples
    --------
    >>> import mortality_core as mc
    >>> for train, test in mc.Repeated(repeats=2, seed=1).split(range(2010, 2018)):
    ...     print("train", *train, "test", *test)
    train 2010 2011 2012 2014 2015 2016 test 2013 2017
    train 2011 2012 2013 2014 2016 2017 test 2010 2015
    """

    name = "repeated"
    use = "Random years are held out. This tests interpolation, not forecasting."
    interpolates = True
    repeats: int = 100
    train_share: float = 0.75
    seed: int = 0

    def _positions(self, count: int) -> list[tuple[Ints, Ints]]:
        if not 0 < self.train_share < 1:
            raise MortalityError(
                Message(setting_name("train_share"), f" must lie between 0 and 1; got {self.train_share!r}.")
            )
        random = np.random.default_rng(self.seed)
        size = int(self.train_share * count + 0.5)
        orders = [random.permutation(count) for _ in range(self.repeats)]
        return [(np.sort(order[:size]), np.sort(order[size:])) for order in orders]


SCHEME_TITLES = {
    "fixed": "One split",
    "expanding": "Expanding window",
    "rolling": "Rolling window",
    "sliding": "Sliding window",
    "to-end": "Each fold to the end",
    "blocked": "Blocks of years",
    "repeated": "Random years",
}
SCHEMES: dict[str, type[Splitter]] = {
    scheme.name: scheme for scheme in (Fixed, Expanding, Rolling, Sliding, ToEnd, Blocked, Repeated)
}


def idle_under(schemes: Sequence[str]) -> set[str]:
    """Return the settings that some scheme has, but none of these."""
    of_any = {field.name for scheme in SCHEMES.values() for field in fields(scheme)}
    return of_any - {field.name for name in schemes for field in fields(SCHEMES[name])}
