"""Pictures of made-up things. Each is a sum of waves, so it can be drawn exactly anywhere."""

import numpy as np


class Thing:
    """Looks like any positive mix of three patterns, as a matte surface does under three lamps."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.waves = rng.uniform(0.08, 0.45, (3, 12)) * np.exp(2j * np.pi * rng.random((3, 12)))
        self.phases = 2 * np.pi * rng.random((3, 12))

    def draw(self, rng, shape, placement=(0, 0, 1, 0)):
        """Under random lamps, with its own origin and axes at `placement`. From 0 to 255."""
        x, y, scale, degrees = placement
        rows, columns = np.indices(shape)
        own = (columns + 1j * rows - complex(x, y)) / (scale * np.exp(1j * np.radians(degrees)))
        angles = (own[..., None, None] * self.waves.conj()).real + self.phases
        patterns = np.cos(angles).sum(axis=-1)
        return np.clip(128 + 20 * patterns @ rng.dirichlet([2, 2, 2]), 0, 255)

    def stack(self, rng, count, shape):
        return np.array([self.draw(rng, shape) for _ in range(count)])


def collection(rng, classes=6, each=6, shape=(24, 20)):
    """(things, their pictures, the pictures' labels)."""
    things = [Thing(seed) for seed in range(classes)]
    train = np.concatenate([thing.stack(rng, each, shape) for thing in things])
    return things, train, np.repeat(np.arange(classes), each)


def corrupt(rng, pictures, share):
    corrupted = pictures.copy()
    for picture in corrupted:
        pixels = rng.choice(picture.size, round(share * picture.size), replace=False)
        picture.flat[pixels] = rng.uniform(0, 255, pixels.size)
    return corrupted


def corner_error(found, truth, shape):
    """How far, in pixels, the frame's corners are at most from where `truth` puts them."""
    corners = np.array([0, shape[1], 1j * shape[0], shape[1] + 1j * shape[0]])

    def place(x, y, scale, degrees):
        return complex(x, y) + scale * np.exp(1j * np.radians(degrees)) * corners

    placed = place(*(found[name] for name in ("x", "y", "scale", "degrees")))
    return np.abs(placed - place(*truth)).max()


def methods_for_pictures(cli):
    return [
        method["name"]
        for method in cli("info", json=True).report["methods"]
        if {"bp", "lasso"} & set(method["models"])
    ]
