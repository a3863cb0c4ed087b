"""Runs each script of client/examples/python, and judges its answer against its own truth."""

import runpy
from types import SimpleNamespace

import matplotlib.pyplot
import numpy as np
import pytest

from programs import ROOT

EXAMPLES = ROOT / "client" / "examples" / "python"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives a script's variables."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def script(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert matplotlib.pyplot.imread(f"{name}.png")[..., :3].std() > 0.05
        if "result" in variables:
            assert variables["result"].solved and variables["result"].verify()
        return SimpleNamespace(**variables)

    yield script
    matplotlib.pyplot.close("all")


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def large(x, least):
    return list(np.flatnonzero(np.abs(x) > least))


def test_spikes_are_recovered_exactly(run):
    example = run("spikes")
    assert error(example.result.x, example.truth) < 1e-5


def test_deconvolution_finds_each_echo_at_its_sample(run):
    example = run("deconvolution")
    assert large(example.result.x, 0.2) == large(example.truth, 0)


def test_two_sources_come_apart(run):
    example = run("two_sources")
    assert error(example.found_tones, example.tones) < 0.02
    assert large(example.found_clicks, 0.2) == large(example.clicks, 0)


def test_an_operator_of_ones_own_finds_each_spike(run):
    example = run("own_operator")
    assert large(example.result.x, 0.25) == large(example.truth, 0)


def test_a_deblurred_volume_has_half_the_error(run):
    example = run("volume")
    assert error(example.result.x, example.truth) < error(example.b, example.truth) / 2


def test_mri_is_far_better_than_zero_filling(run):
    example = run("multicoil_mri")
    assert example.mask.mean() == pytest.approx(1 / 3, abs=0.02)
    plain = error(np.abs(example.zero_filled), example.truth)
    assert error(np.abs(example.result.x), example.truth) < plain / 5


def test_ct_is_far_better_than_filtered_back_projection(run):
    example = run("ct")
    plain = error(example.back_projected, example.truth)
    assert error(example.result.x, example.truth) < plain / 4 and plain < 0.5


def test_the_classifier_keeps_the_true_features_and_predicts_as_well_as_they_can(run):
    example = run("classifier")
    kept = set(large(example.path.x[:, example.chosen], 0))
    assert example.path.status == "solved" and kept >= set(range(5)) and len(kept) < 10
    ideal = (example.X @ example.truth + 0.5 > 0) == example.labels
    assert example.accuracy > ideal[example.test].mean() - 0.03


def test_the_page_shows_every_example():
    page = (ROOT / "docs" / "examples.md").read_text()
    for script in EXAMPLES.glob("*.py"):
        assert f"/python/{script.name})" in page and f"(examples/{script.stem}.png)" in page
