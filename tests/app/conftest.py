import re

import pytest
from app_server import running_app


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app") / "my workspace") as running:
        yield running


@pytest.fixture
def name(request):
    """A study's name that no other test uses."""
    return re.sub(r"\W", "", request.node.name)[-50:]
