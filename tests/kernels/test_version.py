from hybridsim.kernels import version


def test_a_version_covers_the_kernels_imported_and_no_others(tmp_path, monkeypatch):
    (tmp_path / "kernels/inner").mkdir(parents=True)
    texts = {
        "engine.py": "def load():\n    from hybridsim.kernels.inner import first, absent",
        "kernels/inner/first.py": "from hybridsim.kernels.second import name",
        "kernels/second.py": "import hybridsim.kernels.third, hybridsim.kernels.inner.first",
        "kernels/third.py": "import numpy",
        "kernels/other.py": "from hybridsim.kernels import third",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(version, "PACKAGE", tmp_path)
    assert version.source_files("engine.py") == [tmp_path / name for name in list(texts)[:-1]]
