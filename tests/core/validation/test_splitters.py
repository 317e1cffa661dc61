"""Which years train and which test."""

import pytest

import mortality_core as mc
from tests.support.findings import numbers_in, the


@pytest.mark.parametrize(
    ("scheme", "picture"),
    [
        (mc.Fixed(4, 2), "####oo..."),
        (mc.Expanding(4, 2), "####oo... ######oo. ########o"),
        (mc.Rolling(4, 2), "####oo... ..####oo. ....####o"),
        (mc.Sliding(5, 2), "#####oo.. .#####oo. ..#####oo"),
        (mc.ToEnd(6), "######ooo #######oo ########o"),
        (mc.Blocked(2), "#####oooo"),
    ],
)
def test_folds(scheme, picture):
    drawn = [
        "".join("#" if y in train else "o" if y in test else "." for y in range(9))
        for train, test in scheme.split(range(9))
    ]
    assert drawn == picture.split()


def test_repeated_splits_are_seeded_and_labelled_as_interpolation(small):
    first, again, other = ([f.test.tolist() for f in mc.Repeated(5, seed=seed).split(range(20))] for seed in (1, 1, 2))
    assert first == again != other and {len(test) for test in first} == {5}
    result = mc.backtest(["cfm", "m-one", "auto", "no-change", "apc"], small, mc.Repeated(3))
    assert any("interpolation" in note for note in result.notes)
    league = result.league().set_index("model")
    assert the("failed-on-a-fold", result.warnings).concerns.models == ("m-one",)
    assert league.loc["m-one", "status"] and league["rank"].count() == 4


def test_a_scheme_that_does_not_fit_quotes_its_values(small):
    with pytest.raises(mc.MortalityError) as refused:
        mc.backtest("cfm", small, mc.Fixed(18, 5))
    assert {"18", "5", "20"} <= numbers_in(str(refused.value))
