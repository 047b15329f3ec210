import pytest

from scripts.fuzz import records, sanitised


def test_a_missing_clang_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="fuzzing needs clang, which was not found"):
        sanitised.build()


def test_a_finding_is_summed_up_and_then_tried_again(tmp_path):
    run = records.Records(tmp_path / "vqz")
    run.begin()
    for name in ("KeyError-lbg-7", "KeyError-lbg-7.txt"):
        (run.findings / name).touch()
    run.log.write_text("#1 NEW cov: 5 ft: 6 corp: 1/2b\n#4 DONE cov: 1200 ft: 3400 corp: 3/9b\n")
    run.tally()[:] = 2, 1
    assert [" ".join(line.split()) for line in records.summarise([run]).splitlines()] == [
        "target results refusals edges",
        "vqz 1 2 1,200",
        "findings: 1",
        str(run.findings / "KeyError-lbg-7"),
    ]
    run.begin()
    assert (list(run.findings.iterdir()), run.tally().sum()) == ([], 0)
    assert (run.corpus / "KeyError-lbg-7").exists()
