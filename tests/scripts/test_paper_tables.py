import pytest
from PIL import Image

from scripts.papers import checksums, tables


def test_a_table_replaces_only_its_own_place(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "PAGES", tmp_path)
    page = tmp_path / "lbg.md"
    other = "<!-- table: b -->\nkept\n<!-- end -->\n"
    page.write_text("<!-- table: a -->\nold\n<!-- end -->\n" + other)
    tables.publish("lbg", "a", ["x", "y"], [[1, 2.345678]])
    table = "| x | y |\n| --- | --- |\n| 1 | 2.35 |\n"
    assert page.read_text() == f"<!-- table: a -->\n\n{table}\n<!-- end -->\n{other}"
    with pytest.raises(SystemExit, match="no place for the table 'c'"):
        tables.publish("lbg", "c", ["x"], [])


def test_the_published_checksums_are_those_of_the_data(data):
    assert len(checksums.published()) == 13
    assert list(checksums.differences(data)) == []


def test_another_version_of_a_picture_is_named(tmp_path):
    (tmp_path / "classic").mkdir()
    Image.new("L", (256, 256)).save(tmp_path / "classic" / "lena256.png")
    differences = list(checksums.differences(tmp_path))
    assert "classic/lena256.png is another version, so its figures will differ" in differences
    assert "kodak is missing" in differences
