import io

import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from tests.stacks import footage, paged_tiff
from vqtool import ImageError, LimitError, TargetError, VqWarning
from vqtool.codec.decoding.layers import Layers
from vqtool.formats import stack
from vqtool.images.picture import Metadata, Picture


def exact(frames, **options):
    return vqtool.encode(frames, stack=True, max_error=0, **options)


@pytest.mark.parametrize(
    "frames",
    [
        footage(),
        footage(3, channels=3),
        footage(3, channels=4),
        footage(1),
        footage(9, peak=4095) + np.arange(9, dtype=np.uint16)[:, None, None],
        footage(3).astype(np.uint16) * np.array([16, 16, 5], np.uint16)[:, None, None],
        footage(3, peak=4095).astype(np.int16) - 2000,
        footage(3) > 100,
        footage(5)[::-2, :, ::2],
        np.zeros((3, 1, 1), np.uint8),
    ],
)
def test_an_array_comes_back_whole_and_frame_by_frame(frames):
    data = exact(frames)
    whole = vqtool.decode(data)
    assert whole.dtype == frames.dtype
    assert np.array_equal(whole, frames)
    for number, frame in enumerate(frames):
        assert np.array_equal(vqtool.decode(data, frame=number), frame)
    assert vqtool.verify(data, against=frames).exact


@pytest.mark.parametrize("max_error", [0, 2])
@pytest.mark.parametrize("peak", [255, 4095])
def test_the_frame_before_is_a_reference_and_errors_do_not_add_up(max_error, peak):
    frames = footage(10, 32, 40, peak=peak)
    data = vqtool.encode(frames, stack=True, max_error=max_error)
    assert np.abs(vqtool.decode(data).astype(int) - frames).max() == max_error
    assert vqtool.info(data)["frames_with_reference"] == 8
    assert len(data) < 0.4 * sum(len(vqtool.encode(frame, max_error=max_error)) for frame in frames)


def test_unrelated_frames_take_only_the_stacks_header_more_than_apart():
    frames = np.stack([photo(48, 64, seed=seed) for seed in range(4)])
    assert len(exact(frames)) <= 20 + sum(len(vqtool.encode(frame, max_error=0)) for frame in frames)


def test_one_frame_costs_no_more_than_its_group(monkeypatch):
    data, decoded = exact(footage(40)), []
    original = Layers.colour
    monkeypatch.setattr(
        Layers, "colour", lambda self, *region: decoded.append(self.known) or original(self, *region)
    )
    vqtool.decode(data, frame=31)
    assert sum(known is None for known in decoded) == 8


@pytest.mark.parametrize("rate", [{"max_error": 1}, {"size": 4000}, {"quality": 40}])
def test_threads_change_no_byte(rate):
    frames = footage(18)
    data = vqtool.encode(frames, stack=True, threads=1, **rate)
    assert vqtool.encode(frames, stack=True, threads=3, **rate) == data
    assert np.array_equal(vqtool.decode(data, threads=1), vqtool.decode(data, threads=3))


def test_a_scheme_that_takes_no_reference_codes_each_frame_as_a_picture():
    frames = footage(2, channels=3)
    apart = [vqtool.decode(vqtool.encode(frame, scheme="lbg")) for frame in frames]
    assert np.array_equal(vqtool.decode(vqtool.encode(frames, stack=True, scheme="lbg")), apart)


@pytest.mark.parametrize("rate", [{"size": 3840}, {"bpp": 2}])
def test_a_ceiling_holds_for_the_file_and_blank_frames_leave_their_share(rate):
    frames = np.random.default_rng(0).integers(0, 40, (5, 48, 64), np.uint8) + footage(5, 48, 64) // 2
    frames[:2] = 0
    data = vqtool.encode(frames, stack=True, **rate)
    assert 0.97 * 3840 < len(data) <= 3840
    qualities = [psnr(*pair) for pair in zip(frames[2:], vqtool.decode(data)[2:], strict=True)]
    assert min(qualities) > 3 + psnr(frames[3], vqtool.decode(vqtool.encode(frames[3], bpp=2)))


def test_a_page_too_small_for_its_share_is_paid_for_by_the_others():
    assert len(vqtool.encode([photo(2, 2), photo(64, 80), photo(64, 80)], stack=True, size=1500)) <= 1500


def test_a_ceiling_out_of_reach_is_refused():
    with pytest.raises(TargetError, match=r"60 bytes is out of reach: the smallest stack found is \d+ bytes"):
        vqtool.encode(footage(4), stack=True, size=60)
    size_bytes = len(exact(footage(4)))
    assert len(exact(footage(4), size=size_bytes)) == size_bytes
    with pytest.raises(TargetError, match=f"the smallest file with --max-error 0 is {size_bytes} bytes"):
        exact(footage(4), size=size_bytes - 1)


def test_shared_metadata_and_an_embedded_codebook_are_stored_once_and_within_the_ceiling():
    codebook = vqtool.train([photo(96, 96)], scheme="lbg", params={"size": 16})
    packet = np.random.default_rng(0).bytes(2000)
    frames = [
        Picture(frame[..., None], metadata=Metadata(xmp=packet, dpi=(72.0, 70.0 + n % 2)))
        for n, frame in enumerate(footage(4))
    ]
    data = vqtool.encode(frames, stack=True, codebook=codebook, embed_codebook=True)
    assert data.count(packet) == data.count(codebook.data) == 1
    assert [vqtool.decode_picture(data, frame=n).metadata for n in range(4)] == [
        frame.metadata for frame in frames
    ]
    assert 2900 < len(vqtool.encode(frames, stack=True, size=3000)) <= 3000


@pytest.mark.parametrize("rate", [{"max_error": 0}, {"max_error": 1, "quality": 50}])
@pytest.mark.parametrize(
    "view", [{"reduce": 1}, {"region": (5, 3, 20, 9)}, {"region": (5, 3, 20, 9), "reduce": 2}, {"layers": 1}]
)
def test_a_view_is_that_of_each_picture(rate, view):
    frames = footage(3, channels=4)
    data = vqtool.encode(frames, stack=True, **rate)
    apart = [vqtool.decode(vqtool.encode(frame, **rate), **view) for frame in frames]
    assert np.array_equal(vqtool.decode(data, **view), apart)
    assert np.array_equal(vqtool.decode(data, frame=2, **view), apart[2])


def test_a_region_of_frames_with_several_tiles():
    frames = np.tile(footage(2, 40, 50) // 32, (1, 38, 30))
    data = exact(frames, effort=1)
    assert np.array_equal(vqtool.decode(data, region=(1400, 1490, 90, 20)), frames[:, 1490:1510, 1400:1490])


def test_released_calls_keep_their_meaning():
    frames = footage(3, 8, 3)
    assert vqtool.info(vqtool.encode(frames))["channels"] == 3
    alone = vqtool.encode(frames[1], max_error=0)
    assert exact(frames, frame=1) == alone
    with pytest.warns(VqWarning, match="does not hold its original's other frames"):
        assert vqtool.verify(alone, against=frames, stack=True, frame=1).max_error == 0
    with pytest.raises(ImageError, match="its original: it has 3 frames; pick one"):
        vqtool.verify(alone, against=paged_tiff(frames))
    for source in (paged_tiff(frames), exact(frames)):
        assert vqtool.encode(source, frame=1, max_error=0) == alone
    assert vqtool.info(alone)["frames"] == 1
    assert np.array_equal(vqtool.decode(alone, frame=0), frames[1])


def test_a_stack_is_a_source_too():
    assert exact(data := exact(footage(10))) == data


def test_an_array_that_is_only_indexed_is_read_a_frame_at_a_time():
    frames = footage(3)
    lazy = type("Lazy", (), {"shape": frames.shape, "__getitem__": lambda _, number: frames[number]})()
    assert exact(lazy) == exact(frames)


def test_refusals_give_the_way_out():
    data = exact(footage(3))
    for call, message in (
        (lambda: vqtool.decode(data, frame=3), "there is no frame 3: it has 3 frames"),
        (lambda: vqtool.decode(vqtool.encode(photo()), frame=1), "it has only 1 frame"),
        (lambda: vqtool.decode_picture(data), "it has 3 frames; pick one"),
        (lambda: vqtool.decode(exact([photo(4, 4), photo(4, 5)])), "its frames differ in shape or type"),
        (lambda: exact(footage(1)[0]), "a stack is an array of N×H×W"),
        (lambda: exact(footage(1)[:0]), "the stack has no frames"),
        (lambda: exact(footage(2) / 2), "frame 0: .* not float64"),
        (lambda: vqtool.verify(data, against=footage(4)), "it has 3 frames, but its original has 4"),
        (lambda: vqtool.verify(data, against=footage(3)[[0, 1, 1]]), "frame 2: a sample is"),
    ):
        with pytest.raises(ImageError, match=message):
            call()
    with pytest.raises(LimitError, match="its 3 frames have 2,304 pixels, past the limit of 2,000"):
        vqtool.decode(data, max_pixels=2000)
    assert vqtool.decode(data, frame=2, max_pixels=2000).shape == (24, 32)


def test_verify_pools_the_error_and_finds_the_worst_frame():
    frames = footage(3)
    frames[0] = 9
    data = vqtool.encode(frames, stack=True, quality=40)
    decoded, fidelity = vqtool.decode(data), vqtool.verify(data, against=frames)
    assert fidelity.psnr == pytest.approx(psnr(frames, decoded))
    assert fidelity.lowest_psnr == pytest.approx(min(map(psnr, frames, decoded)))
    assert fidelity.max_error == np.abs(decoded.astype(int) - frames).max()
    with pytest.warns(VqWarning, match="only frame 1 was compared"):
        assert vqtool.verify(data, against=frames, frame=1).psnr == pytest.approx(psnr(frames[1], decoded[1]))


def test_a_cut_leaves_the_frames_before_it():
    frames = footage(12)
    data = exact(frames)
    cut = data[: data.index(stack.Reader(io.BytesIO(data)).frame(10).layers[0])]
    with pytest.raises(vqtool.TruncatedError, match="decode --partial gives 10 of its 12 frames"):
        vqtool.decode(cut)
    with pytest.raises(vqtool.TruncatedError, match="with 10 of 12 frames whole"):
        vqtool.decode(cut, frame=10, partial=True)
    with pytest.warns(VqWarning, match="cut short"):
        assert np.array_equal(vqtool.decode(cut, partial=True), frames[:10])
    with pytest.warns(VqWarning, match="the trimmed file has 10 frames"):
        assert vqtool.trim(cut, layers=1) == exact(frames[:10])
    assert (vqtool.info(cut)["complete"], vqtool.info(cut)["whole_frames"]) == (False, 10)


def test_trim_keeps_the_same_layers_of_every_frame():
    data = vqtool.encode(footage(3, 96, 128), stack=True, quality=50, max_error=0)
    first = vqtool.trim(data, layers=1)
    assert np.array_equal(vqtool.decode(first), vqtool.decode(data, layers=1))
    assert vqtool.info(first)["max_error"] is None
    assert vqtool.trim(data, size=len(first) + 1) == first
    assert vqtool.trim(data, size=len(data)) == data
    with pytest.raises(TargetError, match=f"the smallest trim is {len(first)} bytes"):
        vqtool.trim(data, size=len(first) - 1)
