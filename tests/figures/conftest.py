"""A result that several kinds of figure are tested on."""

from unittest import mock

import pytest

import hybridsim
from hybridsim.methods import choice
from hybridsim.methods.rare import waits

STRATIFIED = {"frequencies": {"sampling": "stratified"}}


@pytest.fixture(scope="session")
def patchy(tmp_path_factory):
    """It has a cell without the state, one with a bound, one that was not run, and three others."""
    paired = {"N": [200, 200, 200, 300, 300], "K_x": [3, 3.2, 3.25, 3.2, 3.5]}
    config = {"method": "auto", "precision": 0.5, "model": STRATIFIED, "sweep": {"paired": paired}}
    config["rare"] = {"trials": 80, "least_rate": 1e-5}
    with (
        mock.patch.multiple(choice, _LONGEST_AWAITED=1e4),
        mock.patch.multiple(waits, _LONG_WATCH=99),
    ):
        return hybridsim.run(config, tmp_path_factory.mktemp("patchy") / "patchy.h5")
