import pytest

import vqtool
from tests.collections import frame, window


@pytest.fixture(scope="package")
def mixed():
    """Trained on two scenes, of which one is grey and deep, and on screens in two themes."""
    pictures = [frame(n) for n in range(8)] + [frame(n, scene=1, channels=1, peak=4095) for n in range(8)]
    pictures += [window(n, dark=n % 2) for n in range(8)]
    return vqtool.train(pictures, remember=True, effort=1, bits=12)
