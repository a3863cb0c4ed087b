"""The examples in other languages, each against a real server."""

import os
import re
import shutil

import pytest

from programs import BIN, ROOT, succeed

pytestmark = pytest.mark.extras


def assert_both_recovered(output):
    found = re.findall(r"^(\w+): SOLVE_STATUS_SOLVED, largest error (\S+)$", output, re.MULTILINE)
    assert [title for title, _ in found] == ["seeded", "uploaded"], output
    assert all(float(error) < 1e-3 for _, error in found), output
    assert "iteration" in output.partition("seeded")[0]


def test_node(server):
    example = ROOT / "client" / "examples" / "node"
    succeed("bash", "-ec", 'source scripts/setup.sh; install_node_modules "$0"', example, cwd=ROOT)
    assert_both_recovered(succeed("node", example / "solve.mjs", server.address))
    found = succeed("node", example / "own-operator.mjs", server.address)
    assert found == "SOLVE_STATUS_SOLVED, jumps at 30,60,90\n"


def test_go(server, tmp_path):
    example = ROOT / "client" / "examples" / "go"
    succeed(example / "generate.sh")
    # Debian's Go libraries are laid out for a GOPATH.
    shutil.copytree(example, tmp_path / "src" / "pursuit")
    environment = os.environ | {"GO111MODULE": "off", "GOPATH": f"{tmp_path}:/usr/share/gocode"}
    succeed("go", "vet", "pursuit", env=environment)
    assert_both_recovered(succeed("go", "run", "pursuit", server.address, env=environment))


def test_octave(server, tmp_path):
    awkward = tmp_path / "it's a $folder"
    awkward.mkdir()
    environment = os.environ | {"PURSUIT_BIN": str(BIN), "TMPDIR": str(awkward)}
    paths = f"{ROOT}/client/matlab:{ROOT}/tests/client/matlab"
    succeed(
        "octave-cli",
        "--norc",
        "--path",
        paths,
        "--eval",
        f"yall1_test('{server.address}')",
        env=environment,
    )
    assert not any(awkward.iterdir())
