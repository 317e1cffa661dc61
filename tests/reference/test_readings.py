"""What one release read, the next reads alike, and with no further question."""

import pytest

from tests.support.digests import digest, pinned

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("sample", "expected"), pinned().items(), ids=list(pinned()))
def test_a_sample_is_read_as_it_was(sample, expected):
    assert digest(sample) == pytest.approx(expected, rel=1e-9), (
        f"If the pinned reading was wrong, say so in the changelog and run: python -m tests.support.digests {sample}"
    )
