import os
import shutil
import tempfile

import pytest
from hypothesis import settings

import bayesfish as bf
from tests.simulators import fished_stock

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """Start from an empty cache, shared by all workers, and leave the user's own alone."""
    if not hasattr(config, "workerinput"):
        folder = os.environ["BAYESFISH_CACHE_DIR"] = tempfile.mkdtemp(prefix="bayesfish-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def stock():
    """A simulated stock's table: r = 0.4, K = 1000, q = 0.02, from 1970 to 1999."""
    return fished_stock(1, years=30)[0]


@pytest.fixture(scope="session")
def halibut():
    return bf.example("halibut").fit(seed=1, progress=False)


@pytest.fixture(scope="session")
def textbook():
    """The halibut under the textbook model."""
    return bf.example("halibut", empirical=False).fit(seed=1, progress=False)


@pytest.fixture(scope="session")
def aged_fit():
    """The simulated example of catch at age."""
    return bf.example("catch-at-age").fit(seed=1, progress=False)
