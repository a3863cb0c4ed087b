"""The build backend of the wheel that holds the client, the solver and the two programs.

CMAKE_ARGS has further arguments for CMake.
"""

import base64
import csv
import hashlib
import io
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import bundling

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PROJECT = tomllib.loads((ROOT / "client/python/pyproject.toml").read_text())["project"]
STEM = f"{PROJECT['name']}-{PROJECT['version']}"
# The library is loaded by ctypes, so one wheel serves every version of Python.
TAG = f"py3-none-manylinux_{platform.libc_ver()[1].replace('.', '_')}_{platform.machine()}"

_BUILD = """
set -euo pipefail
source scripts/setup.sh
install_lists run wheel
[[ -f build/build.ninja ]] || configure build ${CMAKE_ARGS:-}
build pursuit pursuit-server pursuit_python
"""
_ENTRY_POINTS = """[console_scripts]
pursuit = pursuit_commands:client
pursuit-server = pursuit_commands:server
"""


def _metadata() -> str:
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {PROJECT['name']}",
        f"Version: {PROJECT['version']}",
        f"Summary: {PROJECT['description']}",
        f"License: {PROJECT['license']['text']}",
        f"Requires-Python: {PROJECT['requires-python']}",
        *(f"Requires-Dist: {needed}" for needed in PROJECT["dependencies"]),
    ]
    for extra, needs in PROJECT["optional-dependencies"].items():
        lines.append(f"Provides-Extra: {extra}")
        lines += [f'Requires-Dist: {needed}; extra == "{extra}"' for needed in needs]
    return "\n".join(lines) + "\n"


def _lay_out(folder: Path) -> None:
    package, info = folder / "pursuit", folder / f"{STEM}.dist-info"
    shutil.copytree(ROOT / "build/python/pursuit", package, ignore=lambda *_: ["__pycache__"])
    shutil.copy(ROOT / "client/python/pursuit/py.typed", package)
    shutil.copy(HERE / "pursuit_commands.py", folder)
    (package / "bin").mkdir()
    for program in "pursuit", "pursuit-server":
        shutil.copy(ROOT / "build/bin" / program, package / "bin")
    binaries = [*package.glob("bin/*"), *package.glob("lib/*")]
    bundled = bundling.bundle(binaries, package / "lib")
    # Some of these are only headers, and so are inside our own binaries.
    listed = (ROOT / "scripts/packages/run.txt").read_text().split("\n")
    compiled = {name for name in listed if name.endswith(("-dev", "-proto"))}
    bundling.copy_licences(bundled | compiled, info / "licenses")
    shutil.copy(ROOT / "LICENSE", info / "licenses")
    (info / "METADATA").write_text(_metadata())
    (info / "entry_points.txt").write_text(_ENTRY_POINTS)
    (info / "WHEEL").write_text(
        f"Wheel-Version: 1.0\nGenerator: pursuit_wheel\nRoot-Is-Purelib: false\nTag: {TAG}\n"
    )


def _pack(folder: Path, wheel: Path) -> None:
    record, record_name = io.StringIO(), f"{STEM}.dist-info/RECORD"
    rows = csv.writer(record, lineterminator="\n")
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*"))):
            name, data = str(path.relative_to(folder)), path.read_bytes()
            archive.write(path, name)
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=")
            rows.writerow([name, f"sha256={digest.decode()}", len(data)])
        rows.writerow([record_name, "", ""])
        archive.writestr(record_name, record.getvalue())


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Any = None) -> str:
    """Lets pip find a conflict of versions before the build, which takes minutes."""
    info = Path(metadata_directory, f"{STEM}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(_metadata())
    return info.name


def build_wheel(
    wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None
) -> str:
    subprocess.run(["bash", "-c", _BUILD], cwd=ROOT, env=bundling.SYSTEM, check=True)
    wheel = Path(wheel_directory, f"{STEM}-{TAG}.whl")
    with tempfile.TemporaryDirectory() as folder:
        _lay_out(Path(folder))
        _pack(Path(folder), wheel)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    """Of the last commit."""
    archive = Path(sdist_directory, f"{STEM}.tar.gz").resolve()
    flags = f"--prefix={STEM}/", f"--add-virtual-file={STEM}/PKG-INFO:{_metadata()}"
    subprocess.run(["git", "archive", *flags, "-o", archive, "HEAD"], cwd=ROOT, check=True)
    return archive.name
