"""Small objects and scanners, of any number of axes."""

import numpy as np


def _places(shape):
    return np.array(np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij"))


def discs(shape):
    """A ball of 0.6 with a brighter one off its centre."""
    places = _places(shape)
    return 0.6 * ((places**2).sum(axis=0) < 0.6) + 0.4 * (((places - 0.2) ** 2).sum(axis=0) < 0.1)


def coil_maps(shape, count=4):
    """Smooth, and of unit length at each pixel."""
    slopes = np.random.default_rng(0).uniform(-1, 1, (count, len(shape), 2)).view(complex)[..., 0]
    maps = np.exp(np.tensordot(slopes, _places(shape), 1))
    return maps / np.linalg.norm(maps, axis=0)


def spokes(count, samples):
    """count × samples × 2, in cycles a pixel."""
    turns = np.exp(1j * np.pi * np.arange(count) / count)
    return np.outer(turns, np.arange(samples) / samples - 0.5)[..., None].view(float)
