import pytest

from hybridsim import read_config


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph", layer="oscillators", model=None, **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        network = {layer: {"file": path, **options}}
        (matrix,) = read_config({"model": {"network": network, **(model or {})}}).graphs.values()
        return matrix.weights.toarray()

    return read


@pytest.fixture
def told(caplog):
    """Give all that was said of the files so far, as `check` would."""
    caplog.set_level("DEBUG", "hybridsim.graphs.notes")
    return lambda: caplog.text
