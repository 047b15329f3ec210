import pytest

from vqtool.native import peak


def test_twelve_vectors_of_256_bits_are_counted_in_each_round(on_both_cpus):
    tuned, portable = on_both_cpus(lambda: [peak.multiply_add(kind, 10) for kind in range(3)])
    assert tuned == portable == [1920, 960, 960]


@pytest.mark.parametrize("arguments", [(3, 1), (-1, 1), (0, -1)])
def test_wrong_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match="out of range"):
        peak.multiply_add(*arguments)
