"""Axes as people give them: with a step, on the command line, and from other libraries."""

import collections
import itertools
from fractions import Fraction

import numpy as np
import pandas
import pytest
import xarray

from hybridsim import InputError, read_config
from hybridsim.sweeps.sweep import plan_sweep


def values(name, given=None, overrides=()):
    config = read_config({} if given is None else {"sweep": {name: given}}, overrides)
    return [point.values[name] for point in plan_sweep(config).points]


@pytest.mark.parametrize(
    ("start", "stop", "step", "expected"),
    [
        (3.1, 3.3, 0.05, [3.1, 3.15, 3.2, 3.25, 3.3]),
        (-0.1, 0.2, 0.1, [-0.1, 0, 0.1, 0.2]),
        (3, 1, -1, [3, 2, 1]),
        (3, 1, 1, [3, 2, 1]),
        (2, 2, 1, [2]),
    ],
)
def test_a_range_with_a_step(start, stop, step, expected):
    ends = {"start": start, "stop": stop}
    assert values("eta", ends | {"step": step}) == expected


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"step": 7}, "Stop at 24 or 31"),
        ({"step": 0}, "never leads"),
        ({"step": -5}, "never leads"),
        ({"step": 5e-324}, "longer"),
        ({"step": 5, "num": 5}, "Keep one"),
        ({"step": 2, "scale": "log"}, "Give num"),
    ],
)
def test_a_step_that_cannot_serve(more, message):
    with pytest.raises(InputError, match=rf"sweep\.tau\.step: .*{message}"):
        values("tau", {"start": 10, "stop": 30} | more)


@pytest.mark.parametrize(
    "given",
    [
        np.geomspace(25, 100, 3) * (1 + 2e-16),
        xarray.Dataset(coords={"N": [25, 50, 100]})["N"],
        pandas.Series([25, 50, 100], index=[7, 8, 9]),
        pandas.Index([25, 50, 100], dtype=object),
        collections.UserList([25, 50, Fraction(100)]),  # A Sequence and no list, as OmegaConf's is.
        {100, 25, 50},
        {"a": 25, "b": 50, "c": np.int64(100)}.values(),
        (25 * 2**i for i in range(3)),
    ],
    ids=lambda given: type(given).__name__,
)
def test_containers_of_other_libraries(given):
    assert repr(values("N", given)) == "[25, 50, 100]"


def test_only_rounding_error_is_shed_from_a_size():
    assert read_config({"model": {"N": 50.00000000000001}}).model.N == 50
    with pytest.raises(InputError, match=r"31\.6.*whole number"):
        values("N", np.geomspace(10, 100, 3))
    with pytest.raises(InputError, match="does not seem to end"):
        values("N", itertools.count(1))


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("N", "50,100", [50, 100]),
        ("K_x", "3.1,3.2", [3.1, 3.2]),
        ("K", "4,5,6", [4, 5, 6]),
        ("K", "4, 5", [4, 5]),
        ("frequencies.sampling", "random,quantile", ["random", "quantile"]),
    ],
)
def test_an_axis_needs_no_brackets_on_the_command_line(name, text, expected):
    assert values(name, overrides=[f"sweep.{name}={text}"]) == expected


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("sweep.K_x=3,2", "Write 3.2 for a decimal, or [3, 2] for a list."),
        ("sweep.N=10,000", "or 10000."),
        ("N=50,100", "Write 50100, or [50, 100] for a list under `sweep:`."),
    ],
)
def test_a_comma_that_could_be_part_of_a_number(override, advice):
    with pytest.raises(InputError) as caught:
        read_config({}, [override])
    assert str(caught.value).endswith(advice)
