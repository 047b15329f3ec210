import numpy as np
from numpy.typing import NDArray

def forward(blocks: NDArray[np.int32], coefficients: NDArray[np.int32], /) -> None:
    """Fill in the 4×4 DCT of each run of 16 samples."""

def inverse(coefficients: NDArray[np.int32], blocks: NDArray[np.int32], /) -> None:
    """Fill in the samples that each run of 16 coefficients stands for."""
