"""Remakes the pictures of docs/images.md, and the tables on deblurring in docs/benchmarks.md.

The pictures come from running the page's own commands on inputs that are made here.
"""

import argparse
import json
import math
import os
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.ndimage
from PIL import Image, ImageDraw

import scenes
from lab import section, table

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("PURSUIT_BIN", ROOT / "build" / "bin")).resolve()
PAGE = ROOT / "docs" / "images.md"
BENCHMARKS = PAGE.with_name("benchmarks.md")

# Each picture of the manual, and the files that it shows side by side.
STRIPS = {
    "deblur": ["harbour.png", "blurred.png", "sharp.png"],
    "inpaint": ["harbour.png", "damaged.png", "filled.png"],
    "impulse": ["harbour.png", "speckled.png", "clean.png"],
    "mri": ["lines.png", "mri-before.png", "mri-after.png"],
    "camera": ["scene.png", "camera.png"],
    "coils": ["coils-before.png", "coils-after.png"],
    "ct": ["ct-before.png", "ct-after.png"],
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
    for name in "coils", "ct":
        subprocess.run([BIN / "pursuit", "demo", name], check=True)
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
        "### Deblurring: iterations",
        f"""The five blurs of the [experiments](experiments.md) on {name}, with `auto` and no
        tuning. The least total variation is a bound proved to 1e-5, and counts are rounded up to
        the next measured iteration. C-SALSA's published counts are for the Cameraman and a penalty
        tuned by hand. They end at another solver's error, and not at a proof, and each has five
        inner steps.""",
        table(["blur", "to within 0.1%", "to a proof of that", "time to the proof",
               "C-SALSA, published"], rows),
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
        "### Deblurring: size",
        """Deblurring a 9×9 box on tiles of a drawing, for 40 iterations. Memory is the peak of
        the whole `pursuit solve` process, client and service together.""",
        table(["pixels", "status", "iterations", "time", "each", "over n log₂ n", "memory",
               "bytes a pixel"], rows),
    )


def replace_section(page: str, new: str) -> str:
    """In place of the section that has the same heading."""
    heading = new.splitlines()[0]
    old = re.search(rf"^{re.escape(heading)}\n.*?(?=\n\n#|\n?\Z)", page, re.MULTILINE | re.DOTALL)
    if old is None:
        raise SystemExit(f"{BENCHMARKS} has lost the heading {heading!r}")
    return page[: old.start()] + new + page[old.end() :]


def main() -> None:
    parser = argparse.ArgumentParser("bench/images", description=__doc__)
    parser.add_argument("--picture", type=Path, help="a grey picture, such as the Cameraman")
    parser.add_argument("--only", choices=["pictures", "figures"])
    parser.add_argument("--out", type=Path, default=PAGE.parent, help="a folder. Default: docs")
    options = parser.parse_args()
    picture = options.picture and options.picture.resolve()
    out = options.out.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if options.only != "figures":
            run_page(out / "images")
        if options.only != "pictures":
            # Each part is saved as it ends, since the last takes minutes.
            text = BENCHMARKS.read_text()
            for part in partial(iterations, picture), partial(scale):
                text = replace_section(text, part())
                (out / BENCHMARKS.name).write_text(text)


if __name__ == "__main__":
    main()
