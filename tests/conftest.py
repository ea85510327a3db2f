import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import shipped
from tests.support.requirements import require

if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already take every core
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers inherit it
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ[shipped.FOLDER] = folder.name


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker gets every test on JACK. The others go by file, to share their fixtures.

    A JACK server that starts or stops can make the clients of another one fail to connect.
    """
    for item in items:
        is_on_jack = item.get_closest_marker("jack") or "server" in item.fixturenames
        item.add_marker(pytest.mark.xdist_group("jack" if is_on_jack else item.path.stem))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    group = os.environ["RTFIELD_TEST_GROUP"] = item.get_closest_marker("xdist_group").args[0]
    if group != "jack" and "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "nice"):
        os.nice(max(10 - os.nice(0), 0))  # those on JACK take longest, so the others give way


@pytest.fixture(scope="session")
def data():
    """The folder of public measurements."""
    folder = os.environ.get("RTFIELD_TEST_DATA")
    require(folder and Path(folder).is_dir(), "RTFIELD_TEST_DATA does not name the data folder")
    return Path(folder)


@pytest.fixture(scope="module")
def server():
    """A JACK server, for the tests that leave it alive. Its 'system' has 2 channels a side."""
    from tests.support.jack_room import jack_server

    with jack_server() as running:
        yield running
