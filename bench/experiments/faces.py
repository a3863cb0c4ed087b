"""The face data, and the command line, for the benchmark and the experiments on recognition."""

import json
import os
import resource
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

BIN = Path(os.environ.get("PURSUIT_BIN", Path(__file__).resolve().parents[2] / "build" / "bin"))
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

    def gallery(self) -> dict[str, Array]:
        """As flags of `classify`."""
        return {"train": self.images[self.in_gallery], "labels": self.subject[self.in_gallery]}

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


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def command(name: str, server: str | None, **flags: object) -> dict[str, Any]:
    """The report of a `pursuit` command. An array goes through a file.

    Without a server, `solve_seconds` is held to the command's processor time, which is the less
    of the two on a busy machine.
    """
    start = processor_seconds()
    words = [str(BIN / "pursuit"), name, "--json", "--quiet"]
    words += ["--server", server] if server else []
    with tempfile.TemporaryDirectory() as folder:
        for flag, value in flags.items():
            if isinstance(value, np.ndarray):
                np.save(f"{folder}/{flag}.npy", value)
                value = f"{folder}/{flag}.npy"
            words.append("--" + flag.replace("_", "-") + ("" if value is True else f"={value}"))
        ended = subprocess.run(words, capture_output=True, text=True)
    if ended.returncode > 1 or ended.returncode < 0:
        raise RuntimeError(ended.stderr)
    report: dict[str, Any] = json.loads(ended.stdout)
    if not server:
        report["solve_seconds"] = min(report["solve_seconds"], processor_seconds() - start)
    return report
