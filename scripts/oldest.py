"""`python -m scripts.oldest`: runs tests on the oldest version of each dependency that pyproject.toml allows.

The checkout's extension serves as it is built, since it depends on none of them.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
EXTRAS = ("dicom", "heic", "zarr")
TEST_TOOLS = ("hypothesis", "pypng", "pytest")
# Those that read and write images, and then a few that use bitarray, PyWavelets, click and rich.
TESTS = (
    "tests/images",
    "tests/test_pillow.py",
    "tests/test_zarr.py",
    "tests/entropy/test_huffman.py",
    "tests/schemes/test_contract.py::test_quality_buys_psnr_with_bytes",
    "tests/cli/test_program.py",
    "tests/cli/test_terminal.py::test_a_terminal_gets_a_bar_and_colour_and_names_as_they_are",
)


def pins() -> list[str]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = (each for name in EXTRAS for each in project["optional-dependencies"][name])
    requirements = [*project["dependencies"], *extras]
    if unbounded := [each for each in requirements if ">=" not in each]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}")
    return [each.replace(">=", "==") for each in requirements]


def main() -> None:
    print("Testing with", *pins(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True)
        python = Path(folder, "bin", "python")
        pip = [sys.executable, "-m", "pip", "--python", str(python), "--quiet", "--disable-pip-version-check"]
        subprocess.run(
            [*pip, "install", "--no-compile", "--only-binary=:all:", *pins(), *TEST_TOOLS], check=True
        )
        tests = subprocess.run([python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *TESTS], cwd=CHECKOUT)
    sys.exit(tests.returncode)


if __name__ == "__main__":
    main()
