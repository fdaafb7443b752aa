"""From ideal counts to the frames that a real camera sends."""

import numpy as np

from ...config.camera import Camera
from ...kernels.arrays import Counts, Floats
from .band import Band
from .scene import Detector, Scene

_FIXED_PATTERN_SEED = 0x5EED
_BLINK_CHANCE = 0.3  # of a jump from one frame to the next
_DEAD_LEVEL = 0.2  # of the counts at room temperature


def read_out(ideal: Floats, camera: Camera, scene: Scene, random: np.random.Generator) -> Counts:
    band, detector, stream = Band(camera.response), scene.detector, scene.stream
    counts = ideal.copy()
    counts[list(stream.shuttered)] = band.room_counts
    for row, column in detector.dead_pixels:
        counts[:, row, column] = _DEAD_LEVEL * band.room_counts
    _add_noise(counts, detector, band.counts_per_k, random)
    for row, column in detector.stuck_pixels:
        counts[:, row, column] = camera.saturation_counts
    for row, column in detector.replaced_pixels:
        counts[:, row, column] = counts[:, abs(row - 1), column]
    counts[list(stream.blank)] = 0
    for number in sorted(stream.repeated):
        counts[number] = counts[number - 1]
    np.clip(np.rint(counts, out=counts), 0, camera.saturation_counts, out=counts)
    return counts.astype(np.uint16 if camera.saturation_counts < 2**16 else np.uint32)


def _add_noise(counts: Floats, detector: Detector, counts_per_k: float, random: np.random.Generator) -> None:
    (frames, rows, columns), fixed = counts.shape, np.random.default_rng(_FIXED_PATTERN_SEED)
    for size_k, shape, generator in (
        (detector.noise_k, (frames, rows, columns), random),
        (detector.row_noise_k, (frames, rows, 1), random),
        (detector.flicker_k, (frames, 1, 1), random),
        (detector.fixed_pattern_k, (1, rows, columns), fixed),
        (detector.column_noise_k, (frames, 1, columns), random),
        (detector.stripes_k, (1, 1, columns), fixed),
    ):
        if size_k:
            counts += size_k * counts_per_k * generator.standard_normal(shape, np.float32)
    if detector.shading_k:
        squares = np.add.outer(*(np.square(np.arange(size) - (size - 1) / 2) for size in (rows, columns)))
        counts += detector.shading_k * counts_per_k * squares / squares.max()
    for row, column in detector.blinking_pixels:
        high = np.cumsum(random.random(frames) < _BLINK_CHANCE) % 2
        counts[:, row, column] += detector.blink_k * counts_per_k * high
