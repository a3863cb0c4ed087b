"""Gives programs their own copies of Debian's libraries, so that they need only glibc."""

import os
import re
import shutil
import struct
import subprocess
from collections.abc import Iterable
from pathlib import Path

# Without the caller's, whose tools and libraries may be those of a conda environment.
SYSTEM = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"} | {
    "PATH": "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"
}


def _output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=SYSTEM).stdout


def _packages_by_library() -> dict[Path, str]:
    owners = {}
    for line in _output("dpkg-query", "--search", "*/lib*.so*").splitlines():
        if not line.startswith("diversion"):
            packages, _, path = line.rpartition(": ")
            if not os.path.islink(path):
                owners[Path(path).resolve()] = re.split("[:,]", packages)[0]
    return owners


def _end_uniqueness(path: Path) -> None:
    """Turns GNU's unique symbols into weak ones.

    A process has one of each unique symbol, whichever library defines it. So a second libstdc++
    would share a part of its state with the first, and corrupt both.
    """
    dynamic_symbols, unique, weak = 11, 10, 2
    image = bytearray(path.read_bytes())
    table, entry_size, count = struct.unpack_from("<Q10xHH", image, 0x28)
    for section in range(table, table + count * entry_size, entry_size):
        kind, start, size, symbol_size = struct.unpack_from("<4xI16xQQ16xQ", image, section)
        if kind == dynamic_symbols:
            for info in range(start + 4, start + size, symbol_size):
                if image[info] >> 4 == unique:
                    image[info] = weak << 4 | image[info] & 0xF
    path.write_bytes(image)


def bundle(binaries: list[Path], folder: Path) -> set[str]:
    """Copies what the binaries load into the folder, and returns the packages that it is from.

    The copies get names of their own, or a process would take one for the system's, or the reverse.
    """
    owners = _packages_by_library()
    found = re.findall(r"^\t(\S+) => (/\S+)", _output("ldd", *binaries), re.MULTILINE)
    sources = {name: Path(path).resolve() for name, path in found}
    for source in set(sources.values()) - owners.keys():
        raise SystemExit(f"{source} is from no Debian package, so its licence is not known")
    sources = {name: source for name, source in sources.items() if owners[source] != "libc6"}
    renamed = {name: name.replace(".so", "-pursuit.so", 1) for name in sources}

    _output("strip", *binaries)
    copies = [Path(shutil.copy(sources[name], folder / renamed[name])) for name in sources]
    for path in *binaries, *copies:
        _end_uniqueness(path)
        if path in copies:
            _output("patchelf", "--set-soname", path.name, path)
        for name in set(_output("patchelf", "--print-needed", path).split()) & renamed.keys():
            _output("patchelf", "--replace-needed", name, renamed[name], path)
        # Unlike a RUNPATH, an RPATH goes before LD_LIBRARY_PATH.
        place = f"$ORIGIN/{os.path.relpath(folder, path.parent)}"
        _output("patchelf", "--force-rpath", "--set-rpath", place, path)
    return {owners[source] for source in sources.values()}


def copy_licences(packages: Iterable[str], folder: Path) -> None:
    """Those of Debian packages, the texts that they refer to, and where their sources are."""
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    names = sorted(packages)
    for name in names:
        shutil.copy(f"/usr/share/doc/{name}/copyright", folder / f"{name}.copyright")
    row = "${Package}: ${source:Package} ${source:Version}\n"
    (folder / "SOURCES").write_text(
        "This wheel holds code of these Debian packages. Each line names the source package.\n\n"
        + _output("dpkg-query", "--show", "--showformat", row, *names)
    )
