"""The search page in a real browser, by typing and clicking."""

import os
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest
from cli.served import PATIENCE, Server
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
MARKUP = '<img src=x onerror="document.title=1">'
NAMES = {
    "ada": "Ada Lovelace\tA mathematician, who wrote the first published program in her notes of 1843",
    "babbage": "Charles Babbage\tAn inventor",
    "engine": "Analytical Engine",
    "london": "London, England",
    "odd&id": f"Odd {MARKUP}\t</p><script>document.title=1</script>",
}
FACTS = [
    ("ada", "wrote programs for the machine", "engine"),
    ("ada", "corresponded for years with", "babbage"),
    ("ada", "was born and lived in", "london"),
    ("babbage", MARKUP, "odd&id"),
]


class Browser:
    def __init__(self, driver, url):
        self.driver, self.url = driver, url

    def shown(self, selector):
        return [each for each in self.driver.find_elements("css selector", selector) if each.is_displayed()]

    def texts(self, selector):
        return [each.text for each in self.shown(selector)]

    @property
    def line(self):
        return self.shown("input")[0].get_property("value")

    def leave_by(self, action):
        before = self.driver.current_url
        action()
        WebDriverWait(self.driver, PATIENCE, 0.02).until(lambda driver: driver.current_url != before)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def search(self, line):
        self.driver.get(self.url)
        WebDriverWait(self.driver, PATIENCE, 0.02).until(
            lambda driver: driver.switch_to.active_element.tag_name == "input"
        )
        self.leave_by(lambda: self.press(line, Keys.ENTER))

    def click_vertex(self, name):
        links = [each for each in self.shown("figure a") if each.get_attribute("aria-label") == name]
        self.leave_by(links[0].click)

    def resize(self, width):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def chromium(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = [*QUIET.split(), "--disable-component-update", "--disable-sync", f"--user-data-dir={folder}"]
    for flag in flags + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    # With the driver's path, Selenium fetches nothing.
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Debian's chromium and chromium-driver are not installed")
    folder = tmp_path_factory.mktemp("page")
    rows = [("source", "relation", "target"), *FACTS]
    (folder / "facts.tsv").write_text("".join("\t".join(row) + "\n" for row in rows))
    (folder / "names.tsv").write_text("".join(f"{id}\t{text}\n" for id, text in NAMES.items()))
    with Server(folder, "facts.tsv", "vertices=names.tsv") as server, chromium(folder / "user") as driver:
        yield Browser(driver, server.url)


@pytest.fixture
def browser(opened):
    opened.resize(1200)
    return opened


def test_typing_gives_trees_with_their_words_marked(browser):
    browser.search("engine inventor")
    assert parse_qs(urlsplit(browser.driver.current_url).query) == {"q": ["engine inventor"]}
    assert browser.texts(".phrases mark") == ["engine", "inventor"]
    assert {"Engine", "inventor"} <= set(browser.texts("figure .matched"))
    assert " in " in browser.texts("[role=status]")[0] and "the root" in browser.texts(".legend")[0]
    assert browser.driver.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_hint_and_a_refusal_are_shown(browser):
    browser.search("lovelase")
    assert "lovelace" in browser.texts(".hint")[0]
    browser.search("ada k=0")
    assert browser.texts("[role=alert]") == ["k must be at least 1, not 0"] and browser.line == "ada k=0"


def test_a_click_shows_a_vertex_and_back_returns(browser):
    browser.search("engine london k=3")
    browser.click_vertex("Ada Lovelace")
    assert browser.line == "Ada Lovelace k=3" and browser.texts(".card p") == NAMES["ada"].split("\t")[1:]
    browser.shown(".card summary")[0].click()
    browser.leave_by(browser.driver.find_element("link text", "London, England").click)
    assert browser.texts(".card h2") == ["London, England london"]
    browser.leave_by(browser.driver.back)
    browser.leave_by(browser.driver.back)
    assert browser.line == "engine london k=3" and not browser.shown(".card") and browser.shown("figure")


def test_the_keyboard_reaches_an_offered_query_and_a_vertex(browser):
    browser.driver.get(browser.url)
    offered = browser.texts(".examples a")
    browser.shown("input")[0].click()
    browser.leave_by(lambda: browser.press(Keys.TAB, Keys.TAB, Keys.ENTER))
    assert len(offered) > 1 and browser.line == offered[0]
    browser.leave_by(lambda: browser.press(*[Keys.TAB] * 4, Keys.ENTER))
    assert browser.shown(".card")


def test_text_stays_text(browser):
    browser.search("odd charles")
    browser.click_vertex(f"Odd {MARKUP}")
    assert browser.texts(".card p") == NAMES["odd&id"].split("\t")[1:]
    assert not browser.driver.find_elements("css selector", "img, script")
    browser.search('"><script>x</script>')
    assert browser.line == '"><script>x</script>' and not browser.driver.find_elements("tag name", "script")


def test_on_a_phone_a_wide_tree_is_an_outline_and_nothing_scrolls_sideways(browser):
    browser.search("engine london charles")
    assert browser.shown("figure svg") and not browser.shown(".outline")
    browser.resize(360)
    assert browser.shown(".outline")
    overflow = "return [document.documentElement, ...document.querySelectorAll('figure')]"
    overflow += ".some(each => each.scrollWidth > each.clientWidth)"
    assert not browser.driver.execute_script(overflow)
    browser.click_vertex("Ada Lovelace")
    assert browser.shown(".card") and not browser.driver.execute_script(overflow)
