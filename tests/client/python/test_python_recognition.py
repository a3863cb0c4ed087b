import numpy as np
import pytest
import scipy.ndimage

import pursuit

RNG = np.random.default_rng(0)


def test_corrupted_queries_get_their_own_labels_back():
    patterns, labels = RNG.random((3, 16, 16)), [7, "7", ("a", 1)]
    train = np.repeat(patterns, 4, axis=0) + 0.01 * RNG.standard_normal((12, 16, 16))
    queries = np.where(RNG.random(patterns.shape) < 0.3, 5, patterns)[::-1]
    heard = []
    answers = pursuit.classify(
        train,
        [one for one in labels for _ in range(4)],
        queries,
        cleaned=True,
        on_answer=heard.append,
    )
    assert [answer.label for answer in answers] == labels[::-1] and sorted(heard) == [0, 1, 2]
    assert min(answers[0].residuals, key=answers[0].residuals.get) == labels[2]
    assert np.abs(answers[0].cleaned - patterns[2]).mean() < 0.05

    stranger = RNG.random((1, 16, 16))
    [answer] = pursuit.classify(train, np.arange(12) // 4, stranger, min_concentration=0.9)
    assert answer.label is None and answer.nearest in (0, 1, 2)


def test_alignment_finds_the_frame():
    image = scipy.ndimage.gaussian_filter(RNG.random((60, 60)), 3)
    frame = image[15:47, 12:44]
    found = pursuit.align([frame], image, start=(13.5, 14))
    assert found.converged
    np.testing.assert_allclose(found.placement, (12, 15, 1, 0), atol=0.1)
    np.testing.assert_allclose(found.aligned, frame, atol=1e-2)


def test_labels_from_a_solve_that_was_cut_short_come_with_a_warning():
    train = np.random.default_rng(1).random((6, 8, 8))
    with pytest.warns(pursuit.NotProvedWarning, match="2 of the queries ended early"):
        pursuit.classify(train, "aaabbb", train[:2] + train[4:], max_iterations=1)
