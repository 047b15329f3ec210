import pytest

from vqtool.batch import clashes

NAMES = ["A.vqz", "a.vqz", "caf\u00e9.vqz", "cafe\u0301.vqz", "b.vqz", None, None]


@pytest.mark.parametrize(("folds", "groups"), [(False, []), (True, [[0, 1], [2, 3]])])
def test_names_clash_by_case_and_accents_only_where_the_file_system_folds_them(monkeypatch, folds, groups):
    monkeypatch.setattr(clashes, "_folds_case", lambda folder: folds)
    assert list(clashes.clashes(len(NAMES), NAMES.__getitem__)) == groups


def test_folding_is_learnt_from_the_nearest_folder_that_exists(tmp_path):
    (tmp_path / "Name").touch()
    if not (tmp_path / "nAME").exists():
        assert not clashes._folds_case(str(tmp_path / "not" / "yet"))
        (tmp_path / "nAME").hardlink_to(tmp_path / "Name")  # how a folding file system looks
    assert clashes._folds_case(str(tmp_path / "not" / "yet"))


def test_a_linked_folder_hides_no_clash(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    outputs = [f"{tmp_path}/real/a.vqz", f"{tmp_path}/a.vqz", f"{tmp_path}/link/./a.vqz"]
    assert list(clashes.clashes(3, outputs.__getitem__)) == [[0, 2]]
