"""bench/experiments, at tiny sizes."""

import re
import sys

from programs import ROOT, succeed

OWN = ["yall1_tables", "impulsive_noise", "dynamic_range", "phase_transition", "noisy_timing"]


def test_each_experiment_rewrites_only_its_own_section(tmp_path, server):
    def run(*names):
        flags = "--quick", "--out", tmp_path, "--server", server.address
        succeed(sys.executable, "-B", ROOT / "bench" / "experiments", *flags, *names)
        return (tmp_path / "experiments.md").read_text()

    (tmp_path / "experiments.md").write_text("# A heading\n")
    page = run(*reversed(OWN))
    assert page.startswith("# A heading\n\n") and "nan" not in page.split()
    assert re.findall(r"^## .*\(`(\w+)`\)$", page, re.M) == OWN
    assert all((tmp_path / plot).exists() for plot in re.findall(r"\]\((.*\.png)\)", page))
    assert run("yall1_tables") == page


def test_the_restoration_experiments_fill_their_tables(tmp_path, server):
    flags = "--quick", "--out", tmp_path, "--server", server.address, "restoration"
    succeed(sys.executable, "-B", ROOT / "bench" / "experiments", *flags)
    page = (tmp_path / "experiments.md").read_text()
    assert len(re.findall(r"\| -?[\d.]+ dB \|", page)) == 25 and "nan" not in page.split()
    assert all(name in page for name in ("phantom", "squares, 80 dB", "inpainting"))
