"""Runs clang-tidy in parallel, skipping files that it has already found clean.

Usage: tidy.py BUILD_FOLDER FILE..., from the project's root. A header is checked through a source
file that includes it. A verdict is keyed by the tool's version, its configuration, the compiler's
flags, and the text of the file and of the project's headers that it reaches. The checkout's path
is left out, so all checkouts on a machine share their verdicts.
"""

import functools
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path.cwd()
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pursuit" / "tidy"
PROGRAM = os.environ.get("CLANG_TIDY", "clang-tidy")
INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"', re.MULTILINE)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def generate_headers(build: Path) -> None:
    targets = output_of("ninja", "-C", build, "-t", "targets", "all")
    headers = re.findall(r"^([^/].*\.(?:h|inc)): CUSTOM_COMMAND$", targets, re.MULTILINE)
    if headers:
        output_of("ninja", "-C", build, *headers)


@functools.cache
def direct_includes(path: Path, folders: tuple[Path, ...]) -> list[Path]:
    found = []
    for name in INCLUDE.findall(path.read_text()):
        candidates = (folder / name for folder in (path.parent, *folders))
        found += [candidate for candidate in candidates if candidate.is_file()][:1]
    return found


def reached_from(source: Path, command: str) -> set[Path]:
    """The source and every header of the project that it includes, generated ones too."""
    named = (Path(folder) for folder in re.findall(r"(?:-I|-isystem )(\S+)", command))
    folders = (ROOT, *(folder for folder in named if folder.is_relative_to(ROOT)))
    reached, waiting = set(), [source]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting += direct_includes(path, folders)
    return reached


def verdict_path(source: Path, command: str, version: str) -> Path:
    configs = {folder / ".clang-tidy" for folder in source.parents if folder.is_relative_to(ROOT)}
    digest = hashlib.sha256((version + command.replace(str(ROOT), "")).encode())
    for path in sorted(reached_from(source, command) | set(filter(Path.exists, configs))):
        digest.update(f"\0{path.relative_to(ROOT)}\0".encode() + path.read_bytes())
    return CACHE / digest.hexdigest()


def sources_for(files: list[Path], commands: dict[Path, str]) -> list[Path]:
    sources = [file for file in files if file.suffix == ".cc"]
    for header in (file for file in files if file.suffix == ".h"):
        candidates = [*sources, header.with_suffix(".cc"), *commands]
        for source in filter(Path.exists, candidates):
            if header in reached_from(source, commands.get(source, "")):
                sources += [source] * (source not in sources)
                break
    return sources


def main(build: Path, files: list[Path]) -> int:
    generate_headers(build)
    database = json.loads((build / "compile_commands.json").read_text())
    commands = {Path(entry["file"]): entry["command"] for entry in database}
    version = re.findall(r"version \S+", output_of(PROGRAM, "--version"))[0]
    CACHE.mkdir(parents=True, exist_ok=True)

    def is_clean(source: Path) -> bool:
        verdict = verdict_path(source, commands.get(source, ""), version)
        if verdict.exists():
            return True
        command = [PROGRAM, "--quiet", "-p", str(build), str(source)]
        run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if run.returncode == 0:
            verdict.touch()
        else:
            print(run.stdout, end="", flush=True)
        return run.returncode == 0

    jobs = int(os.environ.get("PURSUIT_LINT_JOBS", len(os.sched_getaffinity(0))))
    with ThreadPoolExecutor(jobs) as pool:
        return 0 if all(list(pool.map(is_clean, sources_for(files, commands)))) else 1


if __name__ == "__main__":
    sys.exit(main(ROOT / sys.argv[1], [ROOT / name for name in sys.argv[2:]]))
