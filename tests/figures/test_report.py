import shutil
from html.parser import HTMLParser

import h5py
import pytest

import hybridsim
from hybridsim import InputError, report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


NAME, SCRIPT = "<b onclick='x'>{{ 7 * 7 }}_K3.2", "</td><script>alert(1)</script>"


@pytest.fixture(scope="module")
def results(small_config, tmp_path_factory):
    """A sweep that has a theory and warnings, and markup in its file's name and its provenance."""
    config = small_config | {"precision": 0.01, "sweep": {"N": [80, 100]}}
    folder = tmp_path_factory.mktemp("report")
    copy = shutil.copy(hybridsim.run(config, folder / "out.h5").path, folder / NAME)
    with h5py.File(copy, "a") as file:
        file.attrs["python_version"] = SCRIPT
    return hybridsim.load(copy)


@pytest.fixture(scope="module")
def path(results):
    return report(str(results.path))


def test_the_page_is_whole_in_itself_and_text_stays_text(results, path):
    page = Page(path)
    assert path.name == f"{NAME}.html"
    assert not {"script", "b", "link"} & set(page.tags)
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert page.tags.count("img") >= 6
    for text in (NAME, SCRIPT, "seed: 7", f"{results.rates()[0]['rate']:.3e}"):
        assert text in page.text
    assert results.warnings()[0]["note"] in page.text


def test_the_page_begins_with_the_rates_the_theory_and_the_doubts(results, path):
    top = path.read_text().partition('<h2 id="rates">')[0]
    assert "<details" not in top
    rows = top.partition("<tbody>")[2].split("<tr>")[1:]
    theory = hybridsim.theory.predict(results.config)
    for point, (row, predicted) in enumerate(zip(rows, theory, strict=True)):
        there, back = results.rates(between=("S-On", "S-P"), point=point)
        first, _ = results.rates(between=("S-On", "S-P"), point=point, first_exits=True)
        texts = [
            f"{there['rate']:.2e} ({there['ci_low']:.1e}, {there['ci_high']:.1e})",
            f"{back['rate']:.2e}",
            *([f"{first['rate']:.2e}"] if first["rate"] else []),
            f"{predicted['escape_rate_pooled']:.2e}",
        ]
        places = list(map(row.index, texts))
        assert places == sorted(places)
        assert f"<td>{predicted['region']}</td>" in row
    doubt = next(w for w in results.warnings() if {w["from"], w["to"]} == {"S-On", "S-P"})
    assert doubt["kind"] in rows[doubt["point"]]
    assert f"<strong>{doubt['kind'].capitalize()}</strong>" in top
    assert results.scaling()
    assert "Fits against N" not in path.read_text()


def test_the_result_is_not_overwritten(results):
    with pytest.raises(InputError, match=r"\.html"):
        report(results, results.path)
