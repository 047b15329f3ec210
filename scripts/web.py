"""`python -m scripts.web [--check]`: builds the browser's decoder into `vqtool/web/dist`.

The compiler and the bundler are pinned and write no path, so every checkout gets the same bytes.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
SOURCES, BUILT, NATIVE = Path("vqtool/web/src"), Path("vqtool/web/dist"), Path("vqtool/native")
CODERS = ("common", "exact", "palette", "trellis")
STACK_BYTES = 1 << 20
MOST_MEMORY_BYTES = 1 << 31
"""So that JavaScript, which takes an address as a signed number, never sees a negative one."""

COMPILE = [
    *(sys.executable, "-m", "ziglang", "cc", "--target=wasm32-wasi", "-mexec-model=reactor"),
    # What every browser with SIMD has, whatever the compiler's default comes to be.
    *("-mcpu=mvp", "-msimd128", "-mbulk-memory", "-msign-ext", "-mnontrapping-fptoint", "-mmutable-globals"),
    *("-std=c11", "-O2", "-DNDEBUG", "-ffp-contract=off", "-fvisibility=hidden", "-s"),
    *("-Wall", "-Wextra", "-Wshadow", "-Wvla", "-Werror"),
    f"-Wl,-z,stack-size={STACK_BYTES},--max-memory={MOST_MEMORY_BYTES}",
    f"-I{NATIVE}",
]
BUNDLE = [
    *("node_modules/.bin/esbuild", "--bundle", "--minify", "--format=esm", "--target=es2022"),
    "--log-level=warning",
    "--banner:js=// vqtool's decoder for browsers, under the MIT licence. Built from vqtool/web/src.",
]


def build(folder: Path) -> None:
    core = (path for coder in CODERS for path in (CHECKOUT / NATIVE / "core" / coder).glob("*.c"))
    sources = [SOURCES / "exports.c", *sorted(path.relative_to(CHECKOUT) for path in core)]
    subprocess.run([*COMPILE, *sources, "-o", folder / "vqz.wasm"], cwd=CHECKOUT, check=True)
    (folder / "vqz.wasm").chmod(0o644)
    subprocess.run(
        [*BUNDLE, SOURCES / "index.js", f"--outfile={folder / 'vqz.js'}"], cwd=CHECKOUT, check=True
    )


def check() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch))
        for fresh in Path(scratch).iterdir():
            if fresh.read_bytes() != (CHECKOUT / BUILT / fresh.name).read_bytes():
                sys.exit(f"{BUILT / fresh.name} is not what its sources give: run `make web`, and commit it")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.web", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if it is out of date")
    if parser.parse_args().check:
        check()
    else:
        build(CHECKOUT / BUILT)


if __name__ == "__main__":
    main()
