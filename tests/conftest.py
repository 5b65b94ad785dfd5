import compileall

import pytest
from hypothesis import settings

import hybridsim

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart():
    """Many tests start the command, which takes a third longer without byte code."""
    compileall.compile_dir(hybridsim.__path__[0], quiet=2)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def sweep(tmp_path):
    """Run a config given as keywords, into a new file each time."""
    outputs = (tmp_path / f"out{i}.h5" for i in range(100))

    def run(threads=None, **config):
        return hybridsim.run(config, next(outputs), threads=threads)

    return run


@pytest.fixture(scope="session")
def small_config():
    return {
        "seed": 7,
        "replicas": 9,
        "time": {"duration": 300, "burn_in": 50},
        "series": {"replicas": [0, 4], "interval": 0.5},
        "sweep": {"N": [21, 50], "K_x": [3.2, 3.25]},
    }


@pytest.fixture(scope="session")
def small_result(small_config, tmp_path_factory):
    return hybridsim.run(small_config, tmp_path_factory.mktemp("small") / "small.h5", threads=2)
