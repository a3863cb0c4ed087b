"""The face data, for the benchmark and the experiments on recognition."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

CREDIT = """the Extended Yale B faces (Georghiades, Belhumeur and Kriegman; cropped by Lee, Ho and
Kriegman)"""
# Pictures that are lit from no further off the camera's axis than this form the gallery.
GALLERY_DEGREES = 25.5


@dataclass
class Faces:
    """From a .npz of `images` (count × 96 × 84), `subject` and `light_degrees`."""

    images: Array
    subject: Array
    in_gallery: Array

    @staticmethod
    def load(path: Path) -> "Faces":
        data = np.load(path)
        images = data["images"].astype(float)
        return Faces(images, data["subject"], data["light_degrees"] <= GALLERY_DEGREES)

    def shrunk(self, factor: int) -> "Faces":
        count, rows, columns = self.images.shape
        cells = self.images.reshape(count, rows // factor, factor, columns // factor, factor)
        return Faces(cells.mean(axis=(2, 4)), self.subject, self.in_gallery)

    def gallery(self) -> tuple[Array, Array]:
        """The pictures and their subjects."""
        return self.images[self.in_gallery], self.subject[self.in_gallery]

    def queries(self, count: int, corrupted: float) -> tuple[Array, Array]:
        """Pictures outside the gallery with that share of noise pixels, and their subjects.

        A smaller count gives the first of the same queries.
        """
        rng = np.random.default_rng(0)
        chosen = rng.permutation(np.flatnonzero(~self.in_gallery))[:count]
        queries = self.images[chosen]
        for query in queries:
            pixels = rng.choice(query.size, round(corrupted * query.size), replace=False)
            query.flat[pixels] = rng.uniform(0, 255, pixels.size)
        return queries, self.subject[chosen]
