import numpy as np
import pytest

from scenes import Thing, corner_error, methods_for_pictures

FRAME = (40, 36)
THING = Thing(7)


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.fixture
def gallery(rng):
    return THING.stack(rng, 6, FRAME)


def words(placement):
    return ",".join(str(number) for number in placement)


@pytest.mark.parametrize("truth, start", [
    ((20, 18, 1, 0), (24, 15, 1, 0)),
    ((28.3, 11.6, 1, 20), (22, 16, 1, 0)),
    ((36, 8, 1, 40), (20, 18, 1, 0)),
    ((20, 18, 1.1, 0), (22, 20, 1, 0)),
    ((60, 60, 1, 178), (58, 62, 1, -175)),
    ((-6, 4, 1, 0), (-3, 2, 1, 0)),
])
def test_the_frame_is_found_under_a_patch(cli, rng, gallery, truth, start):
    image = THING.draw(rng, (80, 80), truth)
    image[28:40, 26:38] = rng.uniform(0, 255, (12, 12))
    found = cli("align", gallery=gallery, image=image, start=words(start), json=True).ok().report
    assert found["converged"] and corner_error(found, truth, FRAME) < 0.3


@pytest.mark.parametrize("scale", [1, 12])
def test_the_aligned_picture_is_the_thing_in_the_gallerys_frame(cli, gallery, scale):
    truth = (14 * scale, 9 * scale, scale, 6)
    image = THING.draw(np.random.default_rng(5), (64 * scale, 64 * scale), truth)
    start = (12 * scale, 11 * scale, scale, 0)
    cli("align", gallery=gallery, image=image, start=words(start), out="aligned.npy").ok()
    assert np.abs(cli.load("aligned.npy") - THING.draw(np.random.default_rng(5), FRAME)).max() < 4


def test_by_default_the_search_starts_in_the_middle_and_one_picture_is_a_gallery(cli):
    truth = (14, 8, 1, 4)
    image = THING.draw(np.random.default_rng(5), (60, 60), truth)
    gallery = THING.draw(np.random.default_rng(5), FRAME)
    found = cli("align", gallery=gallery * 1e-200, image=image * 1e200, json=True).ok().report
    assert corner_error(found, truth, FRAME) < 0.2


def test_a_picture_of_the_gallery_itself_stays_where_it_is(cli, gallery):
    found = cli("align", gallery=gallery, image=gallery[2], json=True).ok().report
    assert corner_error(found, (0, 0, 1, 0), FRAME) < 0.01 and found["misfit"] < 1e-4


def test_a_gallery_with_more_pictures_than_coarse_points_still_guides(cli, rng):
    gallery = THING.stack(rng, 500, FRAME) + rng.normal(0, 1, (500, *FRAME))
    truth = (13, 8, 1, 5)
    found = cli("align", gallery=gallery, image=THING.draw(rng, (60, 60), truth), json=True).report
    assert corner_error(found, truth, FRAME) < 0.5


def test_every_method_solves_the_inner_problem(cli, rng):
    frame, truth = (18, 16), (8, 5, 1, 5)
    gallery, image = THING.stack(rng, 4, frame), THING.draw(rng, (30, 30), truth)
    image[10:14, 10:14] = rng.uniform(0, 255, (4, 4))
    for method in methods_for_pictures(cli):
        found = cli("align", gallery=gallery, image=image, algorithm=method, json=True).report
        assert found["converged"] and corner_error(found, truth, frame) < 0.5, (method, found)


def test_another_thing_fits_far_worse(cli, rng, gallery):
    own, other = (
        cli("align", gallery=gallery, image=thing.draw(rng, (60, 60), (12, 10, 1, 0)), json=True)
        for thing in (THING, Thing(8))
    )
    assert other.report["misfit"] > 10 * own.report["misfit"]


@pytest.mark.parametrize("flags, why", [
    ({"image": np.full((60, 60), 7.0)}, "too little detail"),
    ({"image": np.zeros((60, 60))}, "too little detail"),
    ({"image": np.sin(np.indices((60, 60))[1] / 3)}, "too little detail"),
    ({"image": np.eye(9)}, "outside the picture"),
    ({"time_limit": 1e-9}, "time limit"),
    ({"max_iterations": 0}, "not solved"),
])
def test_a_search_that_cannot_succeed_says_why(cli, rng, gallery, flags, why):
    flags = {"image": THING.draw(rng, (60, 60), (12, 10, 1, 0))} | flags
    ended = cli("align", gallery=gallery, json=True, **flags)
    assert (ended.code, ended.report["converged"]) == (1, False)
    assert why in ended.report["failure"]


@pytest.mark.parametrize("flags, expected", [
    ({"start": "1,2,3"}, "X,Y,SCALE,DEGREES"),
    ({"start": "1,2,0,0"}, "start.scale"),
    ({"start": "500,2,1,0"}, "must lie in the picture"),
    ({"gallery": np.ones((3, 4, 40))}, "at least 8 pixels"),
    ({"gallery": np.zeros((3, 9, 9))}, "all zeros"),
    ({"gallery": np.ones(81)}, "count x rows x columns"),
    ({"image": np.ones((2, 60, 60))}, "one picture"),
    ({"image": np.full((60, 60), np.inf)}, "image"),
])
def test_bad_input_is_refused_by_name(cli, gallery, flags, expected):
    cli("align", **{"gallery": gallery, "image": np.eye(60)} | flags).refused(expected)
