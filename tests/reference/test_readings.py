"""What one release read, the next reads alike, and with no further question."""

import pytest

from tests.support.digests import digest, pinned

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("sample", "expected"), pinned().items(), ids=list(pinned()))
def test_a_sample_is_read_as_it_was(sample, expected):
    sums = {name: pytest.approx(value, rel=1e-9) for name, value in expected.items() if isinstance(value, float)}
    assert digest(sample) == expected | sums, (
        f"If the pinned reading was wrong, say so in the changelog and run: python -m tests.support.digests {sample}"
    )
