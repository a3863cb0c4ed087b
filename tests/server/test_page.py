"""The page, in headless Chromium."""

import re
import time

import numpy as np
import pytest

import pursuit
from programs import wait_until
from stock_client import SMALL, STOPPED, Api, denoising, endless, inline, lasso, to_numpy
from test_task_jobs import gallery, regression
from web_client import HTTP, Web

pytestmark = pytest.mark.extras
MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


class Page:
    def __init__(self, downloads):
        from selenium import webdriver
        from selenium.webdriver.chrome.service import Service

        options = webdriver.ChromeOptions()
        # No name resolves, so the browser can reach nothing but the test's server.
        for flag in ("--headless=new", "--no-sandbox", "--no-proxy-server",
                     "--disable-background-networking", "--window-size=1200,900",
                     "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        self.browser = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)

    def run(self, script, *arguments):
        return self.browser.execute_script(f"return {script}", *arguments)

    def count(self, selector):
        return self.run("document.querySelectorAll(arguments[0]).length", selector)

    def shows(self, text):
        wait_until(lambda: text in self.run("document.body.innerText"))

    def find(self, selector, text=""):
        """Waits for a visible element."""
        script = ("[...document.querySelectorAll(arguments[0])].find((node) => "
                  "node.checkVisibility() && node.textContent.startsWith(arguments[1]))")
        wait_until(lambda: self.run(script, selector, text))
        return self.run(script, selector, text)

    def press(self, text):
        """By keyboard."""
        self.find("a, button", text).send_keys("\n")

    def curve_points(self):
        return self.run("document.querySelector('.curve.c0')?.getAttribute('d').split('L').length")


@pytest.fixture
def page(tmp_path):
    page = Page(tmp_path)
    yield page
    page.browser.quit()


def test_a_long_job_is_watched_through_a_restart_cancelled_and_downloaded(
    page, start_server, tmp_path
):
    server = start_server(*HTTP)
    web = Web(server)
    page.browser.get(web.url)
    page.shows("Nothing is running")
    page.shows(f"--server {server.address} ")
    id = Api(server.address).submit(**endless(), name=MARKUP)
    page.shows(MARKUP)
    assert page.count("main img, main b") == 0
    created = time.localtime(Api(server.address).job(id).create_time.seconds)
    page.shows(time.strftime("%Y-%m-%d %H:%M", created))
    page.press(MARKUP)
    page.shows("Not proved yet")
    assert page.find("h1").text == MARKUP and page.count("main img, main b") == 0
    points = page.curve_points()
    wait_until(lambda: page.curve_points() > points + 5)

    server.kill()
    page.shows("Reconnecting")
    server = start_server("--http", web.host)
    page.shows("Live")
    reached = page.find("dt", "Iterations").find_element("xpath", "../dd")
    before = reached.text
    wait_until(lambda: reached.text != before)

    page.press("Cancel")
    page.shows("Not proved: it was cancelled")
    page.press("Download x")
    wait_until((tmp_path / f"{id}-x.npy").exists)
    result = Api(server.address).result(id)
    assert result.status == STOPPED
    assert (np.load(tmp_path / f"{id}-x.npy") == to_numpy(result.x)).all()
    assert page.count(".stems") == 1

    page.browser.set_window_size(375, 700)
    wait_until(lambda: page.run("document.documentElement.scrollWidth <= innerWidth"))


def test_a_tenant_signs_in_filters_compares_and_runs_the_demo(page, start_server, tmp_path):
    (tmp_path / "tokens").write_text("ann right")
    server = start_server(*HTTP, "--tokens", tmp_path / "tokens")
    api = Api(server.address, "right")
    for method in ("padm", "dadm"):
        api.solve(**denoising(SMALL, algorithm=method), name=f"by {method}")
    image = np.kron(np.eye(2), np.ones((8, 8)))
    picture = lasso({"mask": {"mask": inline(np.ones_like(image))}}, image, mu=0.1)
    api.result(api.submit(**picture, name="picture"))

    page.browser.get(Web(server).url)
    page.find("input[type=password]").send_keys("wrong\n")
    page.shows("not one of this server's")
    page.find("input[type=password]").send_keys("right\n")
    page.press("picture")
    page.shows("Proved.")
    assert page.find("canvas").get_attribute("width") == "16"

    page.press("← All solves")
    page.find("input[type=search]").send_keys("by")
    wait_until(lambda: page.count(".rows .row") == 2)
    for box in page.browser.find_elements("css selector", "input[type=checkbox]"):
        box.send_keys(" ")
    page.press("Compare")
    wait_until(lambda: page.count(".curve") == 2)

    page.press("← All solves")
    page.find("input[type=search]").send_keys("\b\b")
    page.press("Run a demo")
    page.shows("Proved.")
    assert page.find("h1").text.startswith("Demo")


@pytest.mark.parametrize("as_job", [False, True])
def test_a_path_shows_its_coefficients_and_its_cross_validation(
    page, start_server, tmp_path, as_job
):
    server = start_server(*HTTP)
    settings = {"count": 30, "folds": 4, "intercept": True, "server": server.address}
    A, b = regression()
    path = (pursuit.submit_path(A, b, **settings).result() if as_job
            else pursuit.path(A, b, **settings))
    page.browser.get(Web(server).url)
    page.find(".rows a").click()
    page.shows("Proved.")
    page.shows("30 of 30")
    page.shows(f"The best is μ = {path.mu[path.validation.best]:.4g},")
    assert page.count("#coefficients .curve") == path.x.any(axis=1).sum()
    assert page.count("#validation .curve") == 1
    page.press("Download x")
    wait_until(lambda: list(tmp_path.glob("*-x.npy")))
    assert np.array_equal(np.load(next(tmp_path.glob("*-x.npy"))), path.x)


def test_a_classification_lists_its_answers_as_text(page, start_server):
    server = start_server(*HTTP)
    train, _, queries = gallery(3)
    job = pursuit.submit_classify(train, [MARKUP, *"bcdef"], queries, server=server.address)
    page.browser.get(f"{Web(server).url}#{job.id}")
    page.shows("3 of 3")
    wait_until(lambda: page.count(".rows .answer") == 3)
    page.shows(MARKUP)
    assert page.count("main img, main b") == 0


@pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")
def test_a_batchs_proof_has_the_figures_of_its_worst_problem(page, start_server):
    server = start_server(*HTTP)
    b = np.random.default_rng(0).standard_normal((60, 5))
    job = pursuit.submit(regression()[0], b, "lasso", mu=1, algorithm="fista", max_iterations=20,
                         server=server.address)
    worst = np.argmax([outcome.stats.gap for outcome in job.result().outcomes])
    page.browser.get(f"{Web(server).url}#{job.id}")
    page.shows("5 of 5")
    page.shows(f"0 of the 5 problems are within the tolerance of 1.0e-6. The worst is problem "
               f"{worst + 1}, which reached its limit")
    figures = r"objective (\S+), .* than (\S+)\. .* gap of (\S+),"
    objective, bound, gap = map(float, re.search(figures, page.find("#proof").text).groups())
    assert gap == pytest.approx((objective - bound) / objective, rel=0.06)
