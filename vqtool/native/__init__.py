"""The C kernels. Each job is `bindings/name.c` with its `name.pyi`: `from vqtool.native import name`.

Kernels take C-contiguous buffers, check their types and sizes, and release the GIL. A tuned kernel
gives the same bytes as its portable twin, which `VQTOOL_CPU=portable` forces.
"""

import os

from vqtool.native import _kernels
from vqtool.native._kernels import use_avx2

__all__ = ["use_avx2"]

globals().update(_kernels.jobs)
use_avx2(os.environ.get("VQTOOL_CPU") != "portable")
