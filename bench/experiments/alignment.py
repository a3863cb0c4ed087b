"""Yang, Ganesh, Zhou, Sastry and Ma, section 5: Figure 11."""

import numpy as np

import pursuit
from faces import CREDIT, Faces
from lab import Lab, section, table

TITLE = "Alignment under occlusion"
DATA = "faces.npz"

# The gallery's frame in a picture of 48×42. A point is column + i·row.
ROWS, COLUMNS, CORNER = 32, 28, 7 + 8j
CORNERS = np.array([0, COLUMNS, 1j * ROWS, COLUMNS + 1j * ROWS])
PATCH = (9, 10)
SUCCESS = 1.5
METHODS = ["auto", "pdipa", "l1ls", "homotopy", "sparsa", "fista", "palm"]


def trial(lab: Lab, faces: Faces, seed: int, shift: int, turn: int, method: str) -> list[float]:
    """The mean error of the frame's corners, and the milliseconds."""
    rng = np.random.default_rng(seed)
    top, left = int(CORNER.imag), int(CORNER.real)
    own = faces.subject == rng.choice(np.unique(faces.subject))
    image = faces.images[rng.choice(np.flatnonzero(own & ~faces.in_gallery))].copy()
    row, column = top + rng.integers(ROWS - PATCH[0]), left + rng.integers(COLUMNS - PATCH[1])
    image[row : row + PATCH[0], column : column + PATCH[1]] = rng.uniform(0, 255, PATCH)
    degrees = turn * rng.choice([-1, 1])
    start = CORNER + CORNERS.mean() * (1 - np.exp(1j * np.radians(degrees)))
    start += shift * np.exp(2j * np.pi * rng.random())
    gallery = faces.images[own & faces.in_gallery, top : top + ROWS, left : left + COLUMNS]
    guess = pursuit.Placement(start.real, start.imag, 1, degrees)
    alignment, milliseconds = lab.timed(pursuit.align, gallery, image, guess, algorithm=method)
    found = alignment.placement
    placed = found.scale * np.exp(1j * np.radians(found.degrees)) * CORNERS + found.x + 1j * found.y
    return [np.abs(placed - CORNER - CORNERS).mean(), milliseconds]


def run(lab: Lab) -> str:
    faces = Faces.load(lab.data / DATA).shrunk(2)
    trials = lab.size(25, 1)

    def cells(shift: int, turn: int, method: str = "auto") -> list[str]:
        runs = [trial(lab, faces, seed, shift, turn, method) for seed in range(trials)]
        errors, times = np.transpose(runs)
        successes = f"{np.sum(errors < SUCCESS)} of {trials}"
        return [successes, f"{np.median(errors):.2f}", f"{np.median(times):.0f}"]

    header = ["aligned", "median error, pixels", "median ms"]
    shifts = [[f"{shift} pixels", *cells(shift, 0)] for shift in lab.size([2, 4, 6, 8], [4])]
    turns = [[f"{turn}°", *cells(0, turn)] for turn in lab.size([15, 25, 35, 45], [15])]
    methods = [[f"`{name}`", *cells(3, 10, name)] for name in lab.size(METHODS, ["palm"])]
    return section(
        f"""Yang, Ganesh, Zhou, Sastry and Ma, section 5. **The data differs from the paper's**
        Multi-PIE: it is {CREDIT} at 48×42, with a frame of {ROWS}×{COLUMNS} of which a block of
        noise hides 10%. The gallery is one person's pictures, and the image is that person under
        other light. A trial succeeds if the frame's corners end within {SUCCESS} pixels of the
        data's own alignment, on average. With the default method:""",
        table(["the start is off by", *header], shifts + turns),
        """The paper's inner solvers, from 3 pixels and 10° off. It found PDIPA, PALM and L1LS the
        most accurate, and PALM the fastest. It adapts each solver to the tall matrix B, while
        these are the general ones, so `pdipa` and `homotopy` factor matrices as large as the
        frame.""",
        table(["method", *header], methods),
    )
