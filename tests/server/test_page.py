"""The page, in headless Chromium."""

import numpy as np
import pytest

from programs import wait_until
from stock_client import SMALL, STOPPED, Api, denoising, endless, inline, lasso, to_numpy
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
    id = Api(server.address).submit(**endless(), name=MARKUP)
    page.shows(MARKUP)
    assert page.count("main img, main b") == 0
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
