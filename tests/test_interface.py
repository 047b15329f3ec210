"""What scripts are written against. Each list is a floor: an addition passes, and a removal fails."""

import inspect
import json
from pathlib import Path

import click
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo
from vqtool.cli.program import program, run
from vqtool.codec.codebooks import built_in
from vqtool.formats import vqb

BUILT_IN_IDS = {
    "ecvq.1": "c1223873cc412a79",
    "jpeg.1": "85f342056ec83b55",
    "lbg.1": "bc9a27d505317dbb",
    "pyramid.1": "95e9f341d5383aed",
    "trellis-e1.1": "b9949760a1b486d5",
    "trellis-e2.1": "c5bf336ae2d2b3e5",
    "trellis-e3.1": "d75ccc7acab7601b",
    "trellis-eye-e1.1": "99dfaa890a23dfc3",
    "trellis-eye-e2.1": "13a864b78907326f",
    "trellis-eye-e3.1": "49361be81e24d6ee",
    "tsvq.1": "990935f7340365fa",
    "twolayer.1": "0df3dc8f45c6704f",
}

READING = {"grey": False, "frame": None, "max_pixels": 16384**2, "threads": None}
DECODING = {
    "codebook": None, "layers": None, "reduce": 0, "region": None, "partial": False, "threads": None,
    "max_pixels": 16384**2, "frame": None, "fit": None, "strip": False,
}  # fmt: skip
FUNCTIONS = {
    "encode": ("image", {
        "scheme": None, "codebook": None, "quality": None, "bpp": None, "size": None, "psnr": None,
        "max_error": None, "effort": 2, "params": None, "bits": None, "strip": False,
        "embed_codebook": False, "reversible": False, "visual": None, "tune": None, **READING,
        "stack": False,
    }),
    "decode": ("data", DECODING),
    "decode_picture": ("data", DECODING),
    "verify": ("data", {"against": None, "codebook": None, "bits": None, "stack": False, **READING}),
    "train": ("images", {
        "scheme": "trellis", "params": None, "seed": 0, "effort": 2, "bits": None, **READING,
        "tune": None, "remember": False,
    }),
    "load_codebook": ("path", {}),
    "restore": ("data", {"threads": None}),
    "info": ("data", {}),
    "trim": ("data", {"layers": None, "size": None, "strip": False}),
}  # fmt: skip

EXCEPTIONS = {
    "VqError": Exception,
    "UsageError": vqtool.VqError,
    "ImageError": vqtool.VqError,
    "FormatError": vqtool.VqError,
    "TruncatedError": vqtool.FormatError,
    "CodebookError": vqtool.VqError,
    "LimitError": vqtool.VqError,
    "TargetError": vqtool.VqError,
    "TrainingError": vqtool.VqError,
    "VqWarning": UserWarning,
}

REPORTS = "--json --quiet -v/--verbose"
FILES = f"--files-from --root --include --exclude {REPORTS}"
PICTURES = "--grey/--gray --bits --frame --stack --max-pixels"
SCHEME = "-s/--scheme -p/--param -e/--effort"
WRITES = "-o/--output -f/--force -j/--jobs"
COPIES = "-c/--codebook --codebook-dir --no-copy-codebook"
FLAGS = {
    "encode": f"{FILES} {PICTURES} {SCHEME} {WRITES} {COPIES} --update --scheduler --embed-codebook "
    "-q/--quality --bpp --size --psnr --visual --tune --max-error --strip --reversible",
    "decode": f"{FILES} {WRITES} -c/--codebook --update --scheduler --format --compact --layers "
    "--reduce --partial --region --max-pixels --frame --fit --strip -q/--quality",
    "train": f"{FILES} {PICTURES} {SCHEME} {WRITES} --seed --tune --remember",
    "info": f"{FILES} --picture",
    "trim": f"{FILES} {WRITES} {COPIES} --update --layers --size --strip",
    "verify": f"{FILES} {PICTURES} -c/--codebook -j/--jobs --scheduler --against --max-error --psnr",
    "bench": f"{FILES} {PICTURES} {SCHEME} -c/--codebook -f/--force -j/--jobs --against --plot --repeats "
    "--metric",
    "gallery": f"{FILES} -o/--output -f/--force -c/--codebook --max-pixels --title --strip",
    "list": f"{REPORTS} -s/--scheme",
}

PARAMS = {
    "trellis": "rounds",
    "lbg": "size block start entropy",
    "pyramid": "sizes block upsample joint escapes threshold entropy",
    "twolayer": "size start bits radius radii weights entropy",
    "adaptive": "size threshold iterations block entropy",
    "ecvq": "size rates lambda step level1 entropy",
    "palette": "colours regions region_quality",
    "tsvq": "block resolutions rates leaf design passes entropy",
}

VQZ_KEYS = (
    "signed sample_type frames "
    "tune "
    "kind format_version scheme scheme_version width height channels bit_depth sample_bits peak codebook "
    "coded_with "
    "coded_with codebook_kind bytes bpp max_error complete header_bytes layer_count layers chunks original"
)
VQB_KEYS = (
    "tune "
    "kind format_version scheme scheme_version id bytes params effort bit_depth sample_bits pictures pixels "
    "templates built_in tables"
)
JSON_KEYS = {
    "encode a.png -o b.vqz": "input status output input_bytes bytes bpp psnr",
    "encode missing.png": "input status error",
    "decode a.vqz -o b.png": "input status output bytes width height channels",
    "trim a.vqz -o b.vqz --layers 1": "input status output bytes bpp layers",
    "verify a.vqz": "input status",
    "verify a.vqz --against a.png": "input status original psnr max_error",
    "info a.vqz": f"input status {VQZ_KEYS}",
    "info a.vqb": f"input status {VQB_KEYS}",
    "train a.png -s lbg -p size=4 -o b.vqb": f"output skipped held_back gain pays_after {VQB_KEYS} "
    "gain_over_effort_3 lossless_gain lossless_pays_after",
    "bench a.png -s lbg --against jpeg -j 1": "input scheme metric pixels bd_rate codecs",
}


def missing(names, present):
    return [name for name in names.split() if name not in present]


@pytest.fixture
def records(tmp_path, monkeypatch, capfd):
    """Runs a command line beside a.png, a.vqz and a.vqb, and returns what it prints as JSON."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(photo()).save("a.png")
    Path("a.vqz").write_bytes(vqtool.encode("a.png"))
    built_in.default("lbg", 2).load().save("a.vqb")

    def run_line(line):
        run([*line.split(), "--json"])
        return [json.loads(text) for text in capfd.readouterr().out.splitlines()]

    return run_line


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_arguments_and_their_defaults(name):
    first, *others = inspect.signature(getattr(vqtool, name)).parameters.values()
    first_name, defaults = FUNCTIONS[name]
    assert name in vqtool.__all__
    assert (first.name, first.kind) == (first_name, first.POSITIONAL_OR_KEYWORD)
    assert all(other.kind == other.KEYWORD_ONLY and other.default is not other.empty for other in others)
    assert {other.name: other.default for other in others if other.name in defaults} == defaults


def test_results_keep_their_attributes():
    data = vqtool.encode(photo())
    picture, codebook = vqtool.decode_picture(data), built_in.default("lbg", 2).load()
    assert isinstance(codebook, vqtool.Codebook)
    assert not missing("id scheme save", dir(codebook))
    assert not missing("samples metadata warnings", dir(picture))
    assert not missing("icc exif xmp dpi png_colour", dir(picture.metadata))
    assert not missing("psnr max_error exact differences", dir(vqtool.verify(data, against=photo())))
    assert not missing(VQZ_KEYS, vqtool.info(data))
    assert not missing(VQB_KEYS, vqtool.info(codebook))


@pytest.mark.parametrize(("name", "parent"), EXCEPTIONS.items())
def test_an_exception_keeps_its_parent(name, parent):
    assert name in vqtool.__all__
    assert issubclass(getattr(vqtool, name), parent)


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    options = [set(param.opts) for param in program.get_command(click.Context(program), name).params]
    lost = [flag for flag in FLAGS[name].split() if not any(set(flag.split("/")) <= opts for opts in options)]
    assert not lost


@pytest.mark.parametrize("line", JSON_KEYS)
def test_a_command_keeps_its_json_keys(records, line):
    assert not missing(JSON_KEYS[line], records(line)[0])


def test_nested_json_keeps_its_keys(records):
    layer = records("info a.vqz")[0]["layers"][0]
    assert not missing("end width height bytes alpha_bytes residual", layer)
    assert not missing("name shape bytes", records("info a.vqb")[0]["tables"][0])
    codec = records("bench a.png -s lbg --against jpeg -j 1")[0]["codecs"]["vqtool"]
    assert not missing("points encode_seconds decode_seconds", codec)
    assert not missing("setting bytes bpp psnr ms_ssim ssimulacra2", codec["points"][0])


def test_list_keeps_its_schemes_their_parameters_and_its_keys(records):
    listed = records("list")
    schemes = {record["name"]: record for record in listed if record["kind"] == "scheme"}
    for name, keys in PARAMS.items():
        assert not missing("summary default trainable params", schemes[name])
        assert not missing(keys, [param["name"] for param in schemes[name]["params"]])
        assert not missing("name stage default range help", schemes[name]["params"][0])
    codebook = next(record for record in listed if record["kind"] == "codebook")
    assert not missing("id scheme bytes built_in family path", codebook)


@pytest.mark.parametrize(("name", "id"), BUILT_IN_IDS.items())
def test_a_built_in_codebook_is_there_and_hashes_to_its_id(name, id):
    assert vqb.parse((built_in.FOLDER / f"{name}.{id}.vqb").read_bytes()).id == id


def test_every_built_in_codebook_is_pinned_here_and_listed_as_released():
    pinned = {f"{name}.{id}.vqb" for name, id in BUILT_IN_IDS.items()}
    assert {path.name for path in built_in.FOLDER.glob("*.vqb")} == pinned
    assert set((built_in.FOLDER / "released.txt").read_text().split()) == pinned
