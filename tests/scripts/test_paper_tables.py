import pytest

from scripts.papers import tables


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
