import pytest

from scripts.fuzz import records, sanitised


def test_a_missing_clang_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="fuzzing needs clang, which was not found"):
        sanitised.build()


def test_the_summary_gives_executions_coverage_and_findings(monkeypatch, tmp_path):
    for name in ("TALLY", "LOG", "FINDINGS"):
        monkeypatch.setattr(records, name, tmp_path / getattr(records, name).name)
    records.FINDINGS.mkdir()
    for name in ("KeyError-lbg-7", "KeyError-lbg-7.txt"):
        (records.FINDINGS / name).touch()
    records.LOG.write_text("#1 NEW cov: 5 ft: 6 corp: 1/2b\n#4 DONE cov: 1200 ft: 3400 corp: 3/9b\n")
    tally = records.Tally.start(["vqz", "exact"])
    for target, gave_result in (("vqz", True), ("vqz", False), ("vqz", False), ("exact", True)):
        tally.add(target, gave_result)
    assert [" ".join(line.split()) for line in records.summarise(2).splitlines()] == [
        "4 executions in 2 s, 2 a second",
        "vqz 1 results 2 refusals",
        "exact 1 results 0 refusals",
        "coverage: 1,200 edges of C and Python, 3,400 features, from 3 cases",
        "findings: 1",
        str(records.FINDINGS / "KeyError-lbg-7"),
    ]
