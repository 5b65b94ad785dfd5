"""Imports go one way, however they are written."""

import ast
from pathlib import Path

import pytest

import hybridsim
from hybridsim.methods import METHODS

PACKAGE = Path(hybridsim.__file__).parent
# This only offers public names in another place than their own.
PUBLIC = {PACKAGE / "theory/predictions.py"}
# From the bottom up, as docs/architecture.md has them.
LAYERS = """
    errors paths arguments words progress graphs model config kernels theory simulation
    analysis methods sweeps running results figures cli __main__
""".split()  # noqa: SIM905
# What a layer may not know, even though it lies below.
UNKNOWN_TO = {"kernels": {"config"}, "analysis": {"kernels", "simulation"}}


def imported(source, module):
    """The dotted names that `source` imports, as the module named `module`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*(module.split(".")[: -node.level] if node.level else ()), node.module]
            yield from (".".join(filter(None, [*base, alias.name])) for alias in node.names)
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            yield from (word.value for word in node.args[:1] if isinstance(word, ast.Constant))


def violations(source, module):
    own, found = module.split(".")[1], []
    for name in imported(source, module):
        package, layer, *_ = (*name.split("."), None)
        if package == "hybridsim" and layer != "__version__":
            # The package's own names lead to the top, just below the command line.
            layer = layer if layer in LAYERS else "cli"
            if LAYERS.index(layer) > LAYERS.index(own) or layer in UNKNOWN_TO.get(own, ()):
                found.append(name)
    return found


def test_imports_go_one_way():
    for path in set(PACKAGE.rglob("*.py")) - PUBLIC:
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        assert violations(path.read_text("utf-8"), module) == [], module


@pytest.mark.parametrize(
    "line",
    [
        "import hybridsim.cli",
        "import hybridsim",
        "from hybridsim import run",
        "from hybridsim import sweeps",
        "from ..cli import main",
        "from hybridsim.config.schema import Config",
        "def f(): import_module('hybridsim.figures')",
    ],
)
def test_a_kernel_that_imports_from_above_is_caught(line):
    assert len(violations(line, "hybridsim.kernels.stepper")) == 1


def test_only_the_engines_and_the_theory_know_the_kernels():
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        if module.split(".")[1] not in ("kernels", "theory", "simulation"):
            names = imported(path.read_text("utf-8"), module)
            assert [name for name in names if name.startswith("hybridsim.kernels")] == [], module


def method_names(source):
    """The comparisons and look-ups in `source` that name a method."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.Subscript | ast.MatchValue | ast.Dict):
            keys = ast.Tuple([key for key in node.keys if key]) if hasattr(node, "keys") else node
            words = {own.value for own in ast.walk(keys) if isinstance(own, ast.Constant)}
            if words & METHODS.keys() and "Literal" not in ast.unparse(node):
                yield ast.unparse(node)


def test_only_the_methods_ask_which_method_a_point_has():
    assert list(method_names('point.case.method != "direct"'))
    assert list(method_names('{"rare": 1}.get(point.case.method)'))
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("methods/**/*.py")):
        assert list(method_names(path.read_text("utf-8"))) == [], path
