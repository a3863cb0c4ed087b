"""Previews of an image, for those who ask."""

import itertools

import numpy as np

from stock_client import Api, inline, message


def endless_inpainting():
    """A bright half and a dark half, with noise, to a tolerance that it never reaches."""
    rng = np.random.default_rng(0)
    image = (np.arange(300) >= 150) + 0.1 * rng.standard_normal((60, 300))
    problem = message(
        "Problem", operator={"mask": {"mask": inline(1.0 * (rng.random(image.shape) < 0.5))}},
        prior={"kind": "PRIOR_KIND_TV"}, model={"kind": "MODEL_KIND_LASSO", "mu": 0.3},
        rhs=inline(image),
    )
    return {"problem": problem, "options": {"tolerance": 1e-15, "max_iterations": 10**9}}


def progress_of(stream):
    return (response.progress for response in stream if response.HasField("progress"))


def assert_shows_the_halves(stream):
    preview = next(one.preview for one in progress_of(stream) if one.HasField("preview"))
    stream.cancel()
    assert (preview.rows, preview.columns) == (20, 100)
    pixels = np.frombuffer(preview.pixels, np.uint8).reshape(20, 100)
    values = preview.low + (preview.high - preview.low) * (pixels / 255)
    np.testing.assert_allclose([values[:, :50].mean(), values[:, 50:].mean()], [0, 1], atol=0.1)


def assert_shows_nothing(stream):
    assert not any(one.HasField("preview") for one in itertools.islice(progress_of(stream), 8))
    stream.cancel()


def test_a_solve_sends_previews_only_on_request(server):
    api = Api(server.address)
    assert_shows_the_halves(api.Solve(**endless_inpainting(), previews=True))
    assert_shows_nothing(api.Solve(**endless_inpainting()))


def test_each_watcher_of_a_job_chooses(server):
    api = Api(server.address)
    job = api.SubmitJob(**endless_inpainting()).job
    assert_shows_the_halves(api.WatchJob(id=job.id, previews=True))
    assert_shows_nothing(api.WatchJob(id=job.id))
