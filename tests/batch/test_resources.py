import pytest

from vqtool.batch import resources
from vqtool.batch.inputs import Source

GIB = 1 << 30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sixteen cores and 64 GiB, and whatever else the given files say."""
    monkeypatch.setattr(resources, "PROC", tmp_path / "proc")
    monkeypatch.setattr(resources, "CGROUPS", tmp_path / "cg")
    monkeypatch.setattr(resources, "usable_cores", lambda: 16)

    def describe(files):
        for name, text in {"proc/meminfo": f"MemFree: 1 kB\nMemAvailable: {64 << 20} kB\n", **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return describe


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("", {}, 16),
        ("0::/", {"cg/cpu.max": "max 100000"}, 16),
        ("0::/", {"cg/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cg/cpu.max": "1000 100000"}, 1),
        ("0::/", {"cg/cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", {"cg/a/b/cpu.max": "max 100000", "cg/a/cpu.max": "400000 100000"}, 4),
        (
            "3:cpu,cpuacct:/host/id",
            {"cg/cpu/cpu.cfs_quota_us": "200000", "cg/cpu/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu:/", {"cg/cpu/cpu.cfs_quota_us": "-1", "cg/cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_cores_follow_the_tightest_quota(machine, groups, files, cores):
    machine({"proc/self/cgroup": groups, **files})
    assert resources.cores() == cores


def test_fewer_jobs_fit_where_the_pictures_are_large_and_memory_is_short(machine):
    small, large = [Source("a.png", "", size_bytes=50_000)], [Source("a.JPG", "", size_bytes=2_500_000)]
    machine({})
    assert resources.jobs_that_fit(small + large) > 16
    machine(
        {"proc/self/cgroup": "0::/", "cg/memory.max": str(3 * GIB), "cg/memory.stat": f"anon {GIB}\nfile 9"}
    )
    assert resources.jobs_that_fit(small) > 16
    assert resources.jobs_that_fit(small + large) == 2
    machine({"proc/self/cgroup": "4:memory:/", "cg/memory/memory.limit_in_bytes": "1000000"})
    assert resources.jobs_that_fit(large) == 1


def test_a_system_that_does_not_say_sets_no_bound(machine):
    assert resources.jobs_that_fit([]) is None
