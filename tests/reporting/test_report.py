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


def test_the_page_is_whole_in_itself_and_text_stays_text(small_result, tmp_path):
    name, script = "<b onclick='x'>{{ 7 * 7 }}.h5", "</td><script>alert(1)</script>"
    with h5py.File(shutil.copy(small_result.path, tmp_path / name), "a") as file:
        file.attrs["python_version"] = script
    page = Page(report(hybridsim.load(tmp_path / name)))
    assert not {"script", "b", "link"} & set(page.tags)
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert page.tags.count("img") >= 6
    for text in (name, script, "seed: 7", f"{small_result.rates()[0]['rate']:.3e}"):
        assert text in page.text
    assert small_result.warnings()[0]["note"] in page.text


def test_a_bare_result_with_an_unsafe_step(sweep):
    with pytest.warns(hybridsim.HybridsimWarning):
        results = sweep(replicas=1, time={"duration": 3, "dt": 0.2})
    assert "dt = 0.2 is too large" in Page(report(results)).text


def test_the_result_is_not_overwritten(small_result):
    with pytest.raises(InputError, match=r"\.html"):
        report(small_result, small_result.path)
