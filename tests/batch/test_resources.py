import pytest
from PIL import Image

import vqtool
from vqtool.batch import resources
from vqtool.batch.tasks import Task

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


@pytest.mark.parametrize(
    ("groups", "files", "gibibytes"),
    [
        ("", {}, 64),
        ("0::/", {"cg/memory.max": str(3 * GIB), "cg/memory.stat": f"anon {GIB}\nfile 9"}, 2),
        ("0::/", {"cg/memory.max": "max", "cg/memory.high": str(GIB)}, 1),
        (
            "0::/a",
            {"cg/a/memory.max": str(3 * GIB), "cg/a/memory.high": "max", "cg/memory.high": str(GIB)},
            1,
        ),
        ("4:memory:/", {"cg/memory/memory.limit_in_bytes": str(GIB)}, 1),
    ],
)
def test_memory_follows_the_tightest_limit(machine, groups, files, gibibytes):
    machine({"proc/self/cgroup": groups, **files})
    assert resources.free_memory() == gibibytes * GIB


def test_a_system_that_does_not_say_sets_no_bound(machine):
    assert resources.free_memory() is None


@pytest.mark.parametrize(
    "extension", ["png", "jpg", "tif", "gif", "webp", "avif", "jp2", "bmp", "pgm", "vqz"]
)
def test_a_tasks_memory_goes_by_its_pixels(tmp_path, extension):
    path, image = tmp_path / f"a.{extension}", Image.new("L", (300, 200))
    if extension == "vqz":
        path.write_bytes(vqtool.encode(image))
    else:
        image.save(path)
    for task in (Task(str(path)), Task("-", data=path.read_bytes())):
        assert resources.memory_for(task) == resources.WORKER_BYTES + resources.BYTES_PER_PIXEL * 300 * 200


def test_what_is_no_picture_needs_only_a_worker(tmp_path):
    for path in (__file__, str(tmp_path / "missing")):
        assert resources.memory_for(Task(path)) == resources.WORKER_BYTES
