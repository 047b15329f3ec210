"""Builds the one C extension, and ships `codebooks/` inside the package."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

NATIVE = Path("vqtool/native")
# A job is `bindings/name.c` with its `name.pyi`. It becomes the module `vqtool.native.name`.
JOBS = sorted(stub.stem for stub in NATIVE.glob("[!_]*.pyi"))


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        compiler = self.compiler.compiler_so[0]
        if shutil.which(compiler) is None:
            raise PlatformError(
                f"vqtool needs a C compiler to build its kernels, and '{compiler}' was not found. "
                "Install gcc or clang (Debian: apt install build-essential; macOS: xcode-select --install), "
                "or name one in CC."
            )
        compile_in_turn = self.compiler.compile

        def compile_at_once(sources: list[str], **options: object) -> list[str]:
            """setuptools gives each extension one core, and there is only one extension."""
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_in_turn([source], **options)[0], sources))

        self.compiler.compile = compile_at_once
        super().build_extensions()


setup(
    packages=[*find_packages(include=["vqtool", "vqtool.*"]), "vqtool.codebooks"],
    package_dir={"vqtool.codebooks": "codebooks"},
    package_data={
        "vqtool": ["py.typed"],
        "vqtool.native": ["*.pyi"],
        "vqtool.codebooks": ["*"],
        "vqtool.web": ["dist/*", "page/*"],
    },
    include_package_data=False,
    ext_modules=[
        Extension(
            "vqtool.native._kernels",
            sources=sorted(map(str, NATIVE.rglob("*.c"))),
            depends=sorted(map(str, NATIVE.rglob("*.h"))),
            include_dirs=[str(NATIVE)],
            define_macros=[
                ("Py_LIMITED_API", "0x030B0000"),
                ("VQ_JOBS", "".join(f"JOB({job})" for job in JOBS)),
            ],
            # Without contraction a float kernel rounds alike on every CPU, so encoders agree too.
            extra_compile_args=[
                "-std=c11",
                "-O3",
                "-g1",  # full debugging information doubles the time to compile
                "-ffp-contract=off",
                "-fno-trapping-math",
                "-fno-math-errno",
                "-fno-wrapv",
                "-fvisibility=hidden",
            ],
            libraries=["m"],
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
