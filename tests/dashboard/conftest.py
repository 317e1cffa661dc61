import pytest

from mortality_service.lab import Lab
from mortality_service.settings import Settings


@pytest.fixture
def lab(tmp_path):
    """Return a server's lab with an empty store, which computes everything at once."""
    return Lab(Settings(data_dir=tmp_path, database_url="", quick_seconds=1000))
