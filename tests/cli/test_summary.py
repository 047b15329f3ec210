"""What a batch says of itself."""

from pathlib import Path

from PIL import Image

from tests.cli.running import save, tree
from tests.pictures import photo
from vqtool.batch.outcomes import Outcome, State
from vqtool.cli.console import Console
from vqtool.cli.tally import Tally


def test_the_summary_gives_the_bytes_read_and_written(vq):
    save("in/a.png", "in/b.png")
    result = vq("encode in -o out")
    read, written = (sum(map(len, tree(folder).values())) for folder in ("in", "out"))
    assert result.out.endswith(f"; read {read:,} bytes, wrote {written:,} bytes ({written / read:.1%})\n")
    assert result.err == ""
    data = Path("in/a.png").read_bytes()
    for name in ("in/a.png", "-"):
        assert vq(f"encode {name} -o a.vqz --json", stdin=data).records[0]["input_bytes"] == len(data)


def test_growth_is_warned_of_in_encode_alone(vq):
    save("a.png")
    for name in "bc":
        Image.fromarray(photo()).save(f"{name}.jpg", quality=30)
    err = vq("encode . --max-error 0").err
    growth = Path("b.vqz").stat().st_size - Path("b.jpg").stat().st_size
    assert f"2 outputs are larger than their inputs (./b.jpg, ./c.jpg), by {2 * growth:,} bytes in all" in err
    err = vq("encode b.jpg --max-error 0 --force").err
    assert f"vqtool: warning: b.jpg: the output is larger than the input, by {growth:,} bytes" in err
    assert vq("decode . -o back --format bmp").err == ""


def test_a_psnr_against_too_high_a_peak_names_bits(vq):
    Image.fromarray(photo(64, 64, 1, 4095)[..., 0]).save("a.png")
    for line in ("encode a.png -o a.vqz --psnr 50", "verify a.vqz --against a.png --psnr 20"):
        assert "need only 12 of their 16 bits" in vq(line).err
    assert "--bits" not in vq("verify a.vqz --against a.png --psnr 20 --bits 12").err


def warnings_of(console, capsys):
    tally = Tally(console, None)
    for number in range(10):
        warnings = (f"at {number}.5 dB it is odd", *([f"it has an APP{number}"] if number < 2 else []))
        tally.add(Outcome(str(number), None, State.DONE, warnings=warnings))
    tally.sum_up_warnings()
    return capsys.readouterr().err.replace("vqtool: warning: ", "").splitlines()


def test_a_repeated_warning_is_given_once_and_then_summed_up(capsys):
    assert warnings_of(Console(), capsys) == [
        "0: at 0.5 dB it is odd",
        "0: it has an APP0",
        "1: it has an APP1",
        "10 files in all (0, 1, 2, 3, 4, 5, 6, 7, ...; -v names each): at N dB it is odd",
    ]
    assert "9: at 9.5 dB it is odd" in warnings_of(Console(verbose=True), capsys)
