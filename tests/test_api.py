import array
import io
import mmap
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo, psnr

PICTURE = photo(40, 56)


def test_an_image_is_an_array_a_pillow_image_or_a_file(tmp_path):
    path = tmp_path / "a.png"
    Image.fromarray(PICTURE).save(path)
    forms = (
        PICTURE,
        np.asfortranarray(PICTURE),
        Image.fromarray(PICTURE),
        path,
        str(path),
        path.read_bytes(),
    )
    assert len({vqtool.encode(image) for image in forms}) == 1


def mapped(data):
    memory = mmap.mmap(-1, len(data))
    memory.write(data)
    return memory


@pytest.mark.parametrize(
    "form",
    [io.BytesIO, mapped, lambda data: np.frombuffer(data, np.uint8), lambda data: array.array("B", data)],
)
def test_data_may_be_an_open_file_or_any_flat_buffer(form):
    codebook = vqtool.train(PICTURE, scheme="lbg", params={"size": 4})
    data = vqtool.encode(PICTURE, codebook=form(codebook.data))
    expected = vqtool.decode(data, codebook=codebook)
    assert np.array_equal(vqtool.decode(form(data), codebook=form(codebook.data)), expected)
    assert vqtool.verify(form(data), against=expected, codebook=codebook).max_error == 0
    assert vqtool.info(form(data)) == vqtool.info(data)
    assert vqtool.trim(form(data), layers=1) == vqtool.trim(data, layers=1)


def test_an_open_file_serves_as_its_path_does(tmp_path):
    image, packed = tmp_path / "a.png", tmp_path / "a.vqz"
    Image.fromarray(PICTURE).save(image)
    with image.open("rb") as file:
        codebook = vqtool.train(file, scheme="lbg", params={"size": 4})
        file.seek(0)
        packed.write_bytes(vqtool.encode(file, codebook=codebook))
    codebook.save(tmp_path / f"{codebook.id}.vqb")
    with packed.open("rb") as file, image.open("rb") as original:
        assert vqtool.verify(file, against=original) == vqtool.verify(packed, against=image)
    with pytest.raises(vqtool.VqError, match=r"a\.vqz: cannot read it: .*closed file"):
        vqtool.decode(file)
    with packed.open() as text, pytest.raises(vqtool.UsageError, match="open it with mode 'rb'"):
        vqtool.decode(text)


def test_pixels_are_not_taken_for_a_file():
    with pytest.raises(vqtool.UsageError, match="expected a file's bytes or its path, not ndarray"):
        vqtool.decode(PICTURE)


def test_data_is_bytes_or_a_path(tmp_path):
    data, path = vqtool.encode(PICTURE), tmp_path / "a.vqz"
    path.write_bytes(data)
    for form in (bytearray(data), memoryview(data), path, str(path)):
        assert np.array_equal(vqtool.decode(form), vqtool.decode(data))
        assert vqtool.info(form) == vqtool.info(data)
        assert vqtool.trim(form, layers=1) == vqtool.trim(data, layers=1)


@pytest.mark.parametrize("options", [{}, {"max_error": 0}])
def test_grey_decodes_to_two_dimensions_that_may_be_written_to(options):
    for data in (vqtool.encode(PICTURE[..., 0], **options), vqtool.encode(PICTURE, grey=True, **options)):
        decoded = vqtool.decode(data)
        assert decoded.shape == (40, 56)
        assert decoded.flags.c_contiguous and decoded.flags.writeable


def test_encoding_leaves_a_picture_as_it_was():
    picture = photo(40, 56, 4)
    picture[:9, :, 3] = 0
    picture.flags.writeable = False
    for options in ({}, {"max_error": 2}):
        assert vqtool.encode(picture, **options) == vqtool.encode(picture.copy(), **options)


def test_a_codebook_is_an_object_a_file_a_folder_or_a_copy_beside_the_file(tmp_path):
    codebook = vqtool.train([PICTURE], scheme="lbg", params={"size": 16})
    path = tmp_path / f"{codebook.id}.vqb"
    codebook.save(str(path))
    assert vqtool.load_codebook(path) == codebook
    data = vqtool.encode(PICTURE, codebook=path)
    (tmp_path / "a.vqz").write_bytes(data)
    expected = vqtool.decode(tmp_path / "a.vqz")
    for form in (codebook, codebook.data, path, tmp_path):
        assert np.array_equal(vqtool.decode(data, codebook=form), expected)
    with pytest.raises(vqtool.UsageError, match="the codebook is for lbg, not pyramid"):
        vqtool.encode(PICTURE, scheme="pyramid", codebook=codebook)
    with pytest.raises(vqtool.ImageError, match=r"\.vqb: this is a \.vqb codebook, not an image"):
        vqtool.encode(path)


def test_verify():
    lossy, lossless = vqtool.encode(PICTURE), vqtool.encode(PICTURE, max_error=0)
    decoded = vqtool.decode(lossy)
    fidelity = vqtool.verify(lossy, against=PICTURE)
    assert fidelity.psnr == pytest.approx(psnr(PICTURE, decoded))
    assert fidelity.max_error == np.abs(decoded.astype(int) - PICTURE).max()
    assert vqtool.verify(lossless) is vqtool.verify(lossless, against=PICTURE).psnr is None
    with pytest.raises(
        vqtool.ImageError, match="is 1 away from the original, but the file records a max error of 0"
    ):
        vqtool.verify(lossless, against=PICTURE ^ 1)
    with pytest.raises(vqtool.ImageError, match="the original is 56×39 RGB, but the file holds 56×40 RGB"):
        vqtool.verify(lossy, against=PICTURE[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quality": 101}, "quality must be a number from 0 to 100, not 101"),
        ({"quality": float("nan")}, "quality must be"),
        ({"quality": "high"}, "quality must be"),
        ({"quality": 5, "bpp": 1}, "quality and bpp each set the rate: give only one"),
        ({"bpp": 0}, "bpp must be a number above 0"),
        ({"psnr": float("inf")}, "psnr must be a number above 0"),
        ({"size": "lots"}, "'lots' is not a size"),
        ({"size": -1}, "size must be a whole number of at least 1"),
        ({"max_error": 0.5}, "max_error must be a whole number from 0 to 65535"),
        ({"effort": 4}, "effort must be a whole number from 1 to 3"),
        ({"bits": 17}, "bits must be a whole number from 1 to 16"),
        ({"threads": 0}, "threads must be"),
        ({"scheme": "jpeg"}, "there is no scheme 'jpeg': choose from trellis, lbg"),
        ({"scheme": ["lbg"]}, "scheme must be a name"),
        ({"scheme": "lbg", "params": {"colour": 1}}, "there is no parameter 'colour'"),
        ({"params": "size=16"}, "params must map names to values"),
        ({"codebook": 7}, "expected a file's bytes or its path, not int"),
    ],
)
def test_wrong_arguments_are_refused_before_the_picture_is_read(options, message):
    with pytest.raises(vqtool.UsageError, match=message):
        vqtool.encode("absent.png", **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: vqtool.decode(b"", layers=0),
        lambda: vqtool.decode(b"", reduce=-1),
        lambda: vqtool.decode(None),
        lambda: vqtool.verify(b"", bits=17),
        lambda: vqtool.trim(b""),
        lambda: vqtool.trim(b"", layers=1, size=100),
        lambda: vqtool.train([PICTURE], seed=-1),
    ],
)
def test_other_wrong_arguments(call):
    with pytest.raises(vqtool.UsageError):
        call()


@pytest.mark.parametrize("function", ["encode", "decode", "info", "verify", "load_codebook"])
def test_an_error_names_the_file(tmp_path, function):
    (tmp_path / "junk").write_bytes(b"junk")
    for path in (tmp_path / "absent", tmp_path / "junk", tmp_path):
        with pytest.raises(vqtool.VqError, match=f"^{re.escape(str(path))}: "):
            getattr(vqtool, function)(path)


def test_the_manual_s_examples_run(tmp_path, monkeypatch):
    page = (Path(__file__).resolve().parents[1] / "docs" / "python.md").read_text()
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    for seed, name in enumerate(["photo.png", "scans/001.png", "scans/002.png"]):
        Image.fromarray(photo(128, 160, seed=seed)).save(name)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    assert names["thumbnail"].shape == (16, 20, 3)
    assert vqtool.load_codebook("scans.vqb") == names["codebook"]


def test_a_path_that_cannot_be_examined_is_an_expected_failure():
    too_long = "a" * 5000
    with pytest.raises(vqtool.VqError, match="cannot read it"):
        vqtool.decode(vqtool.encode(PICTURE), codebook=too_long)
    with pytest.raises(vqtool.TrainingError), pytest.warns(vqtool.VqWarning, match="cannot read it"):
        vqtool.train(too_long)


def test_every_kind_of_still_picture_has_one_frame():
    data = vqtool.encode(PICTURE)
    for image in (PICTURE, data, vqtool.decode_picture(data)):
        assert vqtool.encode(image, frame=0) == vqtool.encode(image)
        with pytest.raises(vqtool.ImageError, match="there is no frame 1: it has only 1 frame"):
            vqtool.encode(image, frame=1)


def test_a_name_that_no_file_can_have_is_an_expected_failure():
    save = vqtool.train([photo()], scheme="lbg", params={"size": 2}).save
    for call in (vqtool.encode, vqtool.decode, vqtool.info, vqtool.load_codebook, save):
        with pytest.raises(vqtool.VqError, match="no file can have that name"):
            call("a\0b")
