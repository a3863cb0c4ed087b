"""Runs the commands and snippets of the README and the docs, page by page, and follows links."""

import contextlib
import itertools
import os
import re
import signal
import socket
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import scipy.io

from programs import BIN, PATIENCE, ROOT, sparse_problem

HEAVY = pytest.mark.extras
PAGES = [
    pytest.param("README.md", marks=HEAVY),
    "docs/command-line.md",
    "docs/files.md",
    "docs/guide.md",
    pytest.param("docs/mri-and-ct.md", marks=HEAVY),
    "docs/operators.md",
    "docs/problems.md",
    "docs/python.md",
    "docs/regression.md",
    pytest.param("docs/api.md", marks=HEAVY),
    pytest.param("docs/installing.md", marks=HEAVY),
]
# A newcomer starts with these, and has no data yet.
SELF_CONTAINED = ["README.md", "docs/guide.md"]
MANUAL = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)

PRELUDE = """
set -euo pipefail
# A test must not install into the machine itself.
sudo() { [[ $1 == apt-get ]] && "$@" --simulate; }
await_server() { until pursuit info --server "127.0.0.1:$PORT" &>/dev/null; do sleep 0.1; done; }
"""
# These are what runs this test.
RUNS_THE_TESTS = re.compile(r"^(scripts/test|\.ci/run)\b.*", re.MULTILINE)


def words_of(text):
    return " ".join(text.split())


def script_for(page, folder):
    """Shell blocks run first. The blocks of each other language then run as one program."""
    code = {"sh": "", "python": "", "matlab": ""}
    examples = [*(ROOT / "client/examples").glob("cpp/*"), ROOT / "client/examples/node/solve.mjs"]
    for language, block in BLOCK.findall(page):
        if language in code:
            code[language] += textwrap.dedent(block)
        elif language not in ("text", "json"):
            # Other tests build and run the examples.
            assert any(words_of(block) in words_of(path.read_text()) for path in examples), block
    script = re.sub(r"(?m)^pursuit-server .*&$", r"\g<0>\nawait_server", code["sh"])
    (folder / "page.py").write_text(code["python"])
    (folder / "page.m").write_text(code["matlab"])
    script += f"{sys.executable} -W error::RuntimeWarning page.py\n"
    script += "octave-cli --norc page.m\n" * bool(code["matlab"])
    return PRELUDE + RUNS_THE_TESTS.sub("", script)


def link_checkout(folder):
    for name in "scripts", "build", "client", "proto", ".git":
        (folder / name).symlink_to(ROOT / name)


def write_data(folder):
    """The files that the reference pages take the reader to have."""
    A, _, b = sparse_problem()
    np.save(folder / "A.npy", A)
    np.save(folder / "b.npy", b)
    np.save(folder / "signal.npy", sparse_problem(n=1024)[1])
    scipy.io.savemat(folder / "data.mat", {"A": A, "b": b})


@pytest.mark.parametrize("page", PAGES)
def test_the_page_runs(page, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    link_checkout(tmp_path)
    if page not in SELF_CONTAINED:
        write_data(tmp_path)
    script = script_for((ROOT / page).read_text().replace("50051", port), tmp_path)
    environment = os.environ | {
        "PORT": port,
        "PATH": f"{BIN}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "build" / "python"),
        "MPLBACKEND": "agg",
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": "/usr/share/python-wheels",
    }
    # Its own process group takes the page's servers with it.
    shell = subprocess.Popen(
        ["bash", "-xc", script], cwd=tmp_path, env=environment, start_new_session=True
    )
    try:
        assert shell.wait(4 * PATIENCE) == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


@pytest.mark.parametrize("page", SELF_CONTAINED)
def test_a_newcomers_page_has_only_blocks_that_are_run(page):
    languages = {language for language, _ in BLOCK.findall((ROOT / page).read_text())}
    assert languages == {"sh", "python"}


def anchors_of(page):
    """As GitHub makes them from the headings."""
    anchors = set()
    for heading in re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text())):
        slug = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        names = itertools.chain([slug], (f"{slug}-{i}" for i in itertools.count(1)))
        anchors.add(next(name for name in names if name not in anchors))
    return anchors


def links_of(page):
    """The relative ones, each as a path and an anchor that may be empty."""
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_no_link_is_broken(page):
    assert not [
        f"{path}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]


def test_the_readme_links_every_page():
    readme = ROOT / "README.md"
    assert not set(MANUAL) - {readme} - {path for path, _ in links_of(readme)}


def test_every_flag_is_in_the_docs(cli):
    docs = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    flags = set(re.findall(r"(?<= )--[a-z-]+", cli("completion").ok().stdout))
    assert not {flag for flag in flags if not re.search(flag + r"(?![a-z-])", docs)}
