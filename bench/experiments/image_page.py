"""Remakes the pictures and the measured figures of docs/images.md.

The pictures come from running the page's own commands on inputs that are made here.
"""

import argparse
import json
import math
import os
import re
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.ndimage
from PIL import Image, ImageDraw

import scenes
from lab import section, table
from scenes import Array

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("PURSUIT_BIN", ROOT / "build" / "bin")).resolve()
PAGE = ROOT / "docs" / "images.md"
MARK = "<!-- bench/images writes everything below. -->\n"

# Each picture of the page, and the files that it shows side by side.
STRIPS = {
    "deblur": ["harbour.png", "blurred.png", "sharp.png"],
    "inpaint": ["harbour.png", "damaged.png", "filled.png"],
    "impulse": ["harbour.png", "speckled.png", "clean.png"],
    "mri": ["lines.png", "mri-before.png", "mri-after.png"],
    "camera": ["scene.png", "camera.png"],
}


def write_inputs() -> None:
    """The files that the page takes its reader to have."""
    rng, truth = np.random.default_rng(0), scenes.harbour(256)
    # Blurring a wider view and cropping it gives edges that obey no boundary rule.
    wider = np.pad(truth, ((8, 8), (8, 8), (0, 0)), "reflect", reflect_type="odd")
    blurred = scipy.ndimage.uniform_filter(wider, (9, 9, 1))[8:-8, 8:-8]
    scratches = Image.new("1", (256, 256), 1)
    for ends in rng.integers(0, 256, (12, 4)):
        ImageDraw.Draw(scratches).line(list(ends), fill=0, width=3)
    seen = np.array(scratches) & (rng.random((256, 256)) >= 0.4)
    hit = rng.random(truth.shape) < 0.2
    for name, image in {
        "harbour": truth,
        "blurred": blurred + rng.standard_normal(truth.shape),
        "seen": 255 * seen,
        "damaged": truth * seen[..., None],
        "speckled": np.where(hit, 255 * rng.integers(0, 2, truth.shape), truth),
        "lines": 255 * scenes.radial_lines(256, 22),
        "scene": scenes.grey_picture(None, 256)[0],
    }.items():
        Image.fromarray(np.clip(np.round(image), 0, 255).astype(np.uint8)).save(f"{name}.png")
    mask = scenes.radial_lines(256, 22)
    np.save("kspace.npy", mask * scenes.centred_fft(scenes.phantom(256)))


def run_page(folder: Path) -> None:
    write_inputs()
    for block in re.findall(r"^```sh\n(.*?)^```", PAGE.read_text(), re.MULTILINE | re.DOTALL):
        environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
        subprocess.run(["bash", "-exc", block], env=environment, check=True)
    folder.mkdir(exist_ok=True)
    for name, files in STRIPS.items():
        strip = Image.new("RGB", (260 * len(files) - 4, 256), "white")
        for i, file in enumerate(files):
            strip.paste(Image.open(file), (260 * i, 0))
        strip.save(folder / f"{name}.png", optimize=True)


def solve(**flags: Any) -> dict[str, Any]:
    """The command line's report under total variation, with its peak memory. x goes to x.npy."""
    command = ["/usr/bin/time", "-q", "-f", "%M", "-o", "peak", str(BIN / "pursuit"), "solve"]
    for name, value in (flags | {"prior": "tv", "out": "x.npy"}).items():
        if isinstance(value, np.ndarray):
            np.save(f"{name}.npy", value)
            value = f"{name}.npy"
        command += ["--" + name.replace("_", "-"), str(value)]
    done = subprocess.run([*command, "--json", "--quiet"], stdout=subprocess.PIPE)
    return dict(json.loads(done.stdout), peak=1024 * int(Path("peak").read_text()))


def iterations(picture: Path | None) -> str:
    truth, name = scenes.grey_picture(picture, 256)
    rng, rows = np.random.default_rng(0), []
    for (blur, (kernel, sigma)), paper in zip(scenes.BLURS.items(), scenes.PUBLISHED_TV_ITERATIONS):
        b = scenes.cyclic_blur(truth, kernel) + sigma * rng.standard_normal(truth.shape)
        flags = {"operator": "blur", "kernel": kernel, "rhs": b, "model": "bpdn",
                 "delta": scenes.noise_radius(sigma, b.size)}
        least = solve(**flags, tol=1e-5)["lower_bound"]
        proved = solve(**flags, trace="trace.csv")
        trace: Any = np.genfromtxt("trace.csv", delimiter=",", names=True)
        near = (trace["objective"] <= 1.001 * least) & (trace["violation"] <= 1e-3)
        rows.append([blur, int(trace["iteration"][near][0]), proved["iterations"],
                     f"{proved['solve_seconds']:.2f} s", paper])
    return section(
        "### Iterations",
        f"""The five blurs of the [experiments](experiments.md) on {name}, with `auto` and no
        tuning. The least total variation is a bound proved to 1e-5, and counts are rounded up to
        the next measured iteration. C-SALSA's published counts are for the Cameraman and a penalty
        tuned by hand. They end at another solver's error, and not at a proof, and each has five
        inner steps.""",
        table(["blur", "to within 0.1%", "to a proof of that", "time to the proof",
               "C-SALSA, published"], rows),
    )


def against_bart(scan: Path | None) -> str:
    if scan is None:
        name, mask = "the phantom on 90 radial lines", scenes.radial_lines(512, 90)
        b = mask * scenes.centred_fft(scenes.phantom(512))
    else:
        content = scipy.io.loadmat(scan)
        name, mask, b = f"`{scan.name}`", content["mask"] != 0, content["data"] * content["mask"]
    for file, array in ("k", b), ("coil", np.ones(b.shape)):
        Path(f"{file}.hdr").write_text(f"# Dimensions\n{b.shape[0]} {b.shape[1]}\n")
        array.astype(np.complex64).T.tofile(f"{file}.cfl")

    def bart(count: int, *options: str) -> tuple[float, str]:
        start = time.perf_counter()
        words = ["bart", "pics", *options, "-S", "-i", str(count), "-R", "T:3:0:0.01", "k", "coil"]
        log = subprocess.check_output([*words, "out"], env=os.environ | {"OMP_NUM_THREADS": "1"},
                                      stderr=subprocess.STDOUT, text=True)
        return time.perf_counter() - start, log

    # BART divides the data by a scale of its own choice, and so multiplies its weight by that.
    mu = 0.01 * float(re.findall(r"scaling of the data: (\S+)", bart(1, "-d4")[1])[0])

    def objective(x: Array) -> float:
        """With BART's backward differences, but for those that wrap around."""
        steps = (np.diff(x, axis=axis, prepend=x.take([0], axis)) for axis in (0, 1))
        sizes = np.hypot(*map(np.abs, steps))
        return float(sizes.sum() + np.linalg.norm(mask * scenes.centred_fft(x) - b) ** 2 / (2 * mu))

    theirs = min(bart(100)[0] for _ in range(2))
    answer = np.fromfile("out.cfl", np.complex64).reshape(b.shape[::-1]).T
    target = objective(answer.astype(complex))

    # Backward differences are forward ones of the image turned by half a circle.
    def turned(array: Array) -> Array:
        return np.roll(array[::-1, ::-1], [1 - length % 2 for length in array.shape], (0, 1))

    def ours(repeats: int = 3, **flags: Any) -> tuple[dict[str, Any], float]:
        reports = [solve(operator="fourier", mask=turned(mask), rhs=turned(b), model="lasso", mu=mu,
                         **flags) for _ in range(repeats)]
        return min(reports, key=lambda r: r["solve_seconds"]), objective(turned(np.load("x.npy")))

    runs = {"100 iterations": ours(max_iterations=100, tol=1e-12), "to its proof": ours()}
    for count in range(10, 101, 10):
        if ours(1, max_iterations=count, tol=1e-12)[1] <= target:
            runs["to BART's objective"] = ours(max_iterations=count, tol=1e-12)
            break
    rows: list[list[Any]] = [["BART", 100, f"{theirs:.2f} s", "", f"{target:.2f}"]]
    for label, (report, value) in runs.items():
        seconds = report["solve_seconds"]
        rows.append([f"Pursuit, {label}", report["iterations"], f"{seconds:.3f} s",
                     f"{theirs / seconds:.1f}×", f"{value:.2f}"])
    version = subprocess.check_output(["bart", "version"], text=True).strip()
    return section(
        "### MRI beside BART",
        f"""One thread on {name}, {b.shape[0]}×{b.shape[1]}. The peer is BART {version}, as `bart
        pics -S -i 100 -R T:3:0:0.01`, which works in float32 and counts inner steps. Pursuit solves
        the same lasso. BART's time is its whole process and Pursuit's is `solve_seconds`. BART's
        differences also wrap around the edges. The objective leaves those out for both, which
        favours Pursuit slightly.""",
        table(["", "iterations", "time", "faster by", "objective"], rows),
    )


def scale() -> str:
    rows = []
    kernel, sigma = scenes.BLURS["1"]
    tile = scenes.grey_picture(None, 512)[0]
    for side in 512, 1024, 2048, 4096:
        truth = np.tile(tile, (side // 512, side // 512))
        noise = sigma * np.random.default_rng(0).standard_normal(truth.shape)
        b = scenes.cyclic_blur(truth, kernel) + noise
        report = solve(operator="blur", kernel=kernel, rhs=b, model="bpdn", sigma=sigma,
                       max_iterations=40)
        each, n = report["solve_seconds"] / report["iterations"], side * side
        rows.append([f"{side}×{side}", report["status"], report["iterations"],
                     f"{report['solve_seconds']:.1f} s", f"{1e3 * each:.1f} ms",
                     f"{1e9 * each / (n * math.log2(n)):.2f} ns", f"{report['peak'] >> 20:,} MiB",
                     f"{report['peak'] / n:.0f}"])
    return section(
        "### Scale",
        """Deblurring a 9×9 box on tiles of the harbour, for 40 iterations. Memory is the peak of
        the whole `pursuit solve` process, client and service together.""",
        table(["pixels", "status", "iterations", "time", "each", "over n log₂ n", "memory",
               "bytes a pixel"], rows),
    )


def main() -> None:
    parser = argparse.ArgumentParser("bench/images", description=__doc__)
    parser.add_argument("--picture", type=Path, help="a grey picture, such as the Cameraman")
    parser.add_argument("--scan", type=Path, help="a .mat file with centred `data` and its `mask`")
    parser.add_argument("--only", choices=["pictures", "figures"])
    parser.add_argument("--out", type=Path, default=PAGE.parent, help="a folder. Default: docs")
    options = parser.parse_args()
    picture, scan = (path and path.resolve() for path in (options.picture, options.scan))
    out = options.out.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if options.only != "figures":
            run_page(out / "images")
        if options.only != "pictures":
            # Each part is saved as it ends, since the last takes minutes.
            text = PAGE.read_text().split(MARK)[0] + MARK
            for part in partial(iterations, picture), partial(against_bart, scan), partial(scale):
                text += f"\n{part()}\n"
                (out / PAGE.name).write_text(text)


if __name__ == "__main__":
    main()
