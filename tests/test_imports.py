"""Imports point down only, and the quick paths load nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import vqtool
from tests.pictures import photo
from vqtool.schemes import registry

PACKAGE = Path(vqtool.__file__).parent
# The front ends, then the design's layers, then what all of them may use.
ORDER = [
    *("__main__", "pillow", "zarr", "cli", "web", "batch", "bench", "__init__", "api", "arguments"),
    *("codec", "metrics"),
    *("images", "formats", "storage", "schemes", "quantizers", "transforms", "entropy", "native"),
    *("caching", "records", "heap", "threads", "errors"),
]


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(path):
    """The dotted names that a module imports from the package, wherever in the module it does so."""
    package = ["vqtool", *path.relative_to(PACKAGE).parent.parts]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            names = [start + (node.module.split(".") if node.module else []) + [a.name] for a in node.names]
        else:
            continue
        yield from (name[1:] for name in names if name[0] == "vqtool")


def test_imports_point_down_only():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        for name in imports_of(path):
            target = name[0] if name and name[0] in ORDER else "__init__"
            if ORDER.index(target) < ORDER.index(part_of(path)):
                upward.append(f"{path.relative_to(PACKAGE)} imports vqtool.{'.'.join(name)}")
    assert upward == []


def test_no_scheme_knows_another_but_the_one_that_it_borrows():
    for path in (PACKAGE / "schemes").rglob("*.py"):
        own = path.relative_to(PACKAGE / "schemes").parts[0].removesuffix(".py")
        known = {name[1] for name in imports_of(path) if name[:1] == ["schemes"] and len(name) > 1}
        borrowed = registry.find(own).borrows if own in registry.OWN else None
        assert known & set(registry.OWN) <= {own, borrowed}, path


def modules_after(code):
    script = f"import sys, vqtool; {code}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=PACKAGE.parent, capture_output=True, check=True)
    return set(run.stdout.decode().split())


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("imports") / "a.vqz"
    path.write_bytes(vqtool.encode(photo()))
    return str(path)


def test_importing_the_package_loads_only_its_errors():
    assert {name for name in modules_after("pass") if name.startswith("vqtool.")} == {"vqtool.errors"}


def test_info_loads_neither_numpy_nor_pillow(file):
    codebook = "vqtool.codec.codebooks.built_in.catalogue()[0].path"
    assert not modules_after(f"vqtool.info({file!r}); vqtool.info({codebook})") & {"numpy", "PIL"}


def test_decoding_loads_only_numpy(file):
    loaded = modules_after(f"vqtool.decode({file!r}, threads=2)")
    assert not loaded & {"PIL", "rich", "bitarray", "pywt", "importlib.metadata", "concurrent.futures"}
