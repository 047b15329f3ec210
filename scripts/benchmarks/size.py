"""The default scheme's BD-rate at each effort on photographs, by PSNR, and the README's curves."""

from pathlib import Path

from scripts.benchmarks.rig import figures, pictures
from scripts.benchmarks.rig.results import PERCENT, Results
from vqtool.bench.measuring import measure
from vqtool.bench.metric import PSNR
from vqtool.bench.peers import PEERS
from vqtool.bench.summary import Summary
from vqtool.threads import usable_cores

AGAINST_AVIF = {1: -5.0, 2: -12.0, 3: -16.0}
EFFORTS = {effort: pictures.at_effort(effort) for effort in AGAINST_AVIF}
CODERS = (*EFFORTS.values(), *PEERS.values())


def run(data: Path) -> None:
    kodak = _measure_folder(data / "kodak")
    _print_bd_rates("Kodak", kodak, AGAINST_AVIF)
    _print_quality(kodak)
    figures.draw_curves(kodak, CODERS)


def _measure_folder(folder: Path) -> Summary:
    subjects = map(pictures.load, pictures.paths_in(folder))
    return Summary([measure(subject, CODERS, repeats=0, threads=usable_cores()) for subject in subjects])


def _print_bd_rates(title: str, summary: Summary, against_avif: dict[int, float]) -> None:
    with Results(f"{title}: BD-rate, the mean over pictures") as results:
        for effort, own in EFFORTS.items():
            for peer in reversed(PEERS.values()):
                known = sum(each.bd_rate(own.name, peer.name) is not None for each in summary.measurements)
                results.figure(
                    f"-e {effort} against {peer.label}",
                    summary.bd_rate(own.name, peer.name),
                    PERCENT,
                    at_most=against_avif.get(effort) if peer.name == "avif" else None,
                    detail=f"{known} of {len(summary.measurements)} pictures",
                )


def _print_quality(summary: Summary) -> None:
    header = ["Codec", *(f"dB at {bpp:g} bpp" for bpp in PSNR.reported_bpp), "MS-SSIM at 0.5 bpp"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for coder in CODERS:
        cells = [_cell(summary.quality_at(coder.name, bpp), 2) for bpp in PSNR.reported_bpp]
        print(f"| {' | '.join([coder.label, *cells, _cell(summary.ms_ssim(coder.name), 4)])} |")
    print(flush=True)


def _cell(value: float | None, decimals: int) -> str:
    return "none" if value is None else f"{value:.{decimals}f}"
