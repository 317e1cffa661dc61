import pytest

from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import Server


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("dashboard")) as server:
        yield server
    assert "ERROR" not in server.log.read_text()


@pytest.fixture
def visitor(browser, request):
    """Return a function that makes fresh browsers.

    Each must end with an empty console and no request to another host.
    """
    made = []

    def make(url=None, **options):
        made.append(Dashboard(browser, url or request.getfixturevalue("server").url, **options))
        return made[-1]

    yield make
    for dashboard in made:
        dashboard.context.close()
    assert [problem for dashboard in made for problem in dashboard.problems] == []


@pytest.fixture
def lab(visitor):
    return visitor()
