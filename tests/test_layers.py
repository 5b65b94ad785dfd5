import ast
from pathlib import Path

import hybridsim

# From the bottom up, as docs/architecture.md has them.
LAYERS = """
    errors records rows tables shipped cores stopping model step_size
    config plan theory kernels store outputs analysis frames results
    simulation execution cluster plots reporting cli __main__
""".split()  # noqa: SIM905


def test_imports_go_one_way():
    root = Path(hybridsim.__file__).parent
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hybridsim"):
                for name in node.names:
                    layer = f"{node.module}.{name.name}".split(".")[1]
                    if layer != "__version__":
                        assert LAYERS.index(layer) <= LAYERS.index(own), f"{path} imports {layer}"
