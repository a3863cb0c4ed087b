"""The experiments on faces, at tiny sizes and on made-up things in the faces' layout."""

import sys

import numpy as np

from programs import ROOT, succeed
from scenes import Thing


def test_both_sections_are_written_from_the_data_folder(tmp_path):
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(3), 6)
    images = [Thing(k).draw(rng, (96, 84), (0, 0, 2, 0)) for k in subject]
    light = np.tile([0, 5, 10, 20, 25, 40], 3)
    np.savez(tmp_path / "faces.npz", images=images, subject=subject, light_degrees=light)
    succeed(sys.executable, "-B", ROOT / "bench" / "experiments", "--quick", "--out", tmp_path,
            "--data", tmp_path, "recognition", "alignment")
    page = (tmp_path / "experiments.md").read_text()
    assert "| `reweight=4` | 100 |" in page and "| 4 pixels | 1 of 1 |" in page
