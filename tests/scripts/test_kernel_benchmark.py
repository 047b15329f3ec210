import re

from scripts.benchmarks import kernels
from scripts.benchmarks.rig import peak
from tests.images.files import as_image
from tests.pictures import photo
from vqtool.native import nearest


def test_every_kernel_is_reached_on_both_cpus_and_put_back(tmp_path, monkeypatch, capsys, on_both_cpus):
    (tmp_path / "kodak").mkdir()
    as_image(photo(96, 128)).save(tmp_path / "kodak" / "a.png")
    for name in ("REPEATS", "PEAK_ROUNDS", "COPIES"):
        monkeypatch.setattr(kernels, name, 1)
    search = nearest.search
    on_both_cpus(lambda: kernels.run(tmp_path))
    output = capsys.readouterr().out
    assert len(re.findall(r"\| at most 3.00× \| (yes|NO) \|", output)) == 2 * 21
    assert len(re.findall(r"\d% \|", output)) == 2 * 21
    assert nearest.search is search


def test_the_peak_counts_twelve_vectors_of_256_bits_in_each_round():
    assert [peak.multiply_add(kind, 10, avx2=False) for kind in range(3)] == [1920, 960, 960]
