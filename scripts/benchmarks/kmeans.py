"""Codebook design against faiss's k-means: 256 codewords on 400,000 blocks of 4×4, on one thread."""

import math
from functools import partial
from pathlib import Path

import faiss
import numpy as np
from numpy.typing import NDArray

from scripts.benchmarks.rig import pictures
from scripts.benchmarks.rig.results import Results
from vqtool.bench.timing import interleaved_seconds
from vqtool.images.read import read_picture
from vqtool.quantizers import lloyd
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.base import Raster
from vqtool.schemes.planes import SPAN, to_planes
from vqtool.transforms.blocks import to_blocks

BLOCKS, SIDE, CODEWORDS = 400_000, 4, 256
FAISS_ITERATIONS = 25
REPEATS = 3


def run(data: Path) -> None:
    faiss.omp_set_num_threads(1)
    with Results(f"{CODEWORDS} codewords on {BLOCKS:,} blocks of {SIDE}×{SIDE}, on one thread") as results:
        for folder in ("kodak", "photos-train"):
            blocks = _blocks(data / folder)
            points = blocks.astype(np.float32)
            jobs = {"own": partial(_own, blocks), "faiss": partial(_faiss, points)}
            seconds = interleaved_seconds(jobs, REPEATS)
            results.ratio(f"{folder}: time / faiss.Kmeans", seconds["own"], seconds["faiss"], at_most=0.5)
            own, other = (_psnr(points, job()) for job in jobs.values())
            detail = f"{own:.2f} − {other:.2f} dB"
            results.figure(
                f"{folder}: PSNR − faiss's", own - other, "{:+.2f} dB", at_least=-0.02, detail=detail
            )


def _blocks(folder: Path) -> Vectors:
    rasters = (Raster(read_picture(path, grey=True).samples, 255) for path in pictures.paths_in(folder))
    return lloyd.thinned(
        np.concatenate([to_blocks(to_planes(raster)[0], SIDE) for raster in rasters]), BLOCKS
    )


def _own(blocks: Vectors) -> NDArray[np.float32]:
    return lloyd.design(blocks, CODEWORDS).codewords.astype(np.float32)


def _faiss(points: NDArray[np.float32]) -> NDArray[np.float32]:
    kmeans = faiss.Kmeans(SIDE**2, CODEWORDS, niter=FAISS_ITERATIONS, max_points_per_centroid=BLOCKS)
    kmeans.train(points)
    return np.asarray(kmeans.centroids)


def _psnr(points: NDArray[np.float32], codewords: NDArray[np.float32]) -> float:
    """Both codebooks are judged by faiss's search."""
    _, indices = faiss.knn(points, codewords, 1)
    return 10 * math.log10(SPAN**2 / np.mean((points - codewords[indices[:, 0]]) ** 2, dtype=np.float64))
