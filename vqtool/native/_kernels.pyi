from types import ModuleType

jobs: dict[str, ModuleType]

def use_avx2(wanted: bool, /) -> bool:
    """Choose the tuned kernels or the portable ones. Returns whether the tuned ones now run."""
