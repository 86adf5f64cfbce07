"""The main paths, in headless Chromium, against a server on loopback."""

import contextlib
import os
import shutil
import threading
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.common import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import mvnlab
from mvnlab.web import server, uploads

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]
FAULTS = Path(__file__).with_name("faults.js").read_text("utf-8")
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --no-proxy-server --disable-dev-shm-usage"""
PHONE = {"width": 320, "height": 700, "deviceScaleFactor": 1, "mobile": False}
DROP = """const [name, text, type] = arguments, files = new DataTransfer();
files.items.add(new File([text], name));
document.body.dispatchEvent(type === "drop"
  ? new DragEvent(type, {dataTransfer: files, bubbles: true})
  : new ClipboardEvent(type, {clipboardData: files, bubbles: true}));"""
PASTE = """const box = document.body.appendChild(document.createElement("div"));
Object.assign(box, {id: "word", contentEditable: true}).focus();"""


class Browser(webdriver.Chrome):
    def until(self, condition):
        wait = WebDriverWait(self, 120, 0.05, [WebDriverException])
        return wait.until(lambda _: condition(), self.current_url)

    def one(self, selector):
        return self.until(lambda: self.find_element("css selector", selector))

    def shows(self, text):
        return self.until(lambda: text in self.execute_script("return document.body.innerText"))

    def press(self, name):
        """By the keyboard."""
        path = f"//*[self::a or self::button or self::summary][not(@tabindex)][.='{name}']"
        self.until(lambda: self.find_element("xpath", path)).send_keys(Keys.ENTER)

    def fill(self, **texts):
        for name, text in texts.items():
            self.one(f"[name={name}]").send_keys(text)

    def faults(self):
        """Its own 400 or 404 is no fault of a page."""
        logged = [
            each["message"] for each in self.get_log("browser") if each["source"] != "network"
        ]
        return [*self.execute_script(FAULTS), *logged]


@pytest.fixture(scope="module")
def browser():
    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(programs):
        pytest.skip("Chromium or its driver is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    # Chromium's sandbox does not start as root.
    for flag in FLAGS.split() + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with Browser(options, webdriver.ChromeService(programs[1])) as opened:
        opened.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE)
        yield opened


@contextlib.contextmanager
def serving(browser, port=0):
    with server.running(mvnlab.Context(workers=1), "127.0.0.1", [port], threading.Event()) as own:
        browser.get(own.address)
        yield own.site


def test_the_check_of_a_page_notices_each_fault(browser):
    with serving(browser):
        assert browser.faults() == []
        browser.execute_script(
            """const added = "<input id=main><h1 style='top: 0'>x</h1>";
            document.body.insertAdjacentHTML("beforeend", added);
            Object.assign(document.body.lastChild.style, {color: "#999", width: "900px"});"""
        )
        faults = browser.faults()
    assert {"overflow", "heading", "ids", "label", "contrast"} < {*faults}
    assert any("Content Security Policy" in each for each in faults)


def test_an_analyst_goes_from_a_workbook_to_a_paragraph_across_a_restart(browser, frame, tmp_path):
    frame.loc[5, "age"] = -999
    frame.to_excel(file := tmp_path / "survey.xlsx", index=False)
    with serving(browser) as site:
        browser.fill(file=str(file))
        browser.shows("80 rows of 3 columns")
        browser.one("#outlook a[href='#c-na']").send_keys(Keys.ENTER)
        browser.fill(na="-999\t")
        Select(browser.one("[name='use:height']")).select_by_visible_text("Leave out")
        browser.shows("79 rows of 2 columns")
        browser.refresh()
        browser.shows("79 rows of 2 columns")
        assert browser.faults() == []
        browser.fill(replications="199", alpha="5" + Keys.ENTER)
        browser.shows("For 5%, write 0.05")
        browser.one("[name=alpha]").clear()
        browser.press("Run the test")
        browser.shows("Normality is rejected")
        browser.press("Test with this remedy")
        browser.one("#before-and-after figure")
        assert browser.faults() == []
        bookmark, after = browser.current_url, mvnlab.show("last")
        assert (after[0]["n"], after.provenance.request["transform"]) == (79, "weight=log")

        browser.press("Copy with its formatting")
        browser.execute_script(PASTE)
        ActionChains(browser).key_down(Keys.CONTROL).send_keys("v").key_up(Keys.CONTROL).perform()
        assert (
            "After that change, multivariate normality was not rejected"
            in browser.one("#word").text
        )
        assert browser.one("#word i").text == "p"

    browser.get("about:blank")
    with serving(browser, site.guard.port):
        browser.get(bookmark.partition("?")[0])
        browser.shows(after.verdict)
        browser.shows("no pictures of the data")
        browser.fill(file=str(file))
        browser.shows("The data in pictures")


def test_files_are_dropped_or_pasted_and_bad_ones_are_explained(browser, frame):
    with serving(browser) as site:
        browser.execute_script(DROP, "paper.pdf", "%PDF-1.4", "drop")
        browser.shows("The file is a PDF document")
        assert browser.faults() == []
        browser.press("Test a table")
        browser.shows("Tables at hand")
        browser.execute_script("document.getElementById('upload').dataset.limit = 5")
        browser.execute_script(DROP, "large.csv", "123456", "drop")
        browser.shows(uploads.TOO_LARGE)
        assert len(site.uploads.newest_first()) == 1
        browser.refresh()
        browser.execute_script(DROP, "table.csv", frame.to_csv(index=False), "paste")
        browser.shows("80 rows of 3 columns")
        Select(browser.one("[name='use:site']")).select_by_visible_text("Groups")
        browser.press("Not read as it should be?")
        Select(browser.one("[name=sep]")).select_by_visible_text("Semicolon")
        browser.shows("cannot be tested yet")
        Select(browser.one("[name=sep]")).select_by_visible_text("Detect")
        browser.shows("in 2 groups")
    assert not site.uploads.newest_first()


def test_a_methodologist_cancels_a_study_compares_two_and_deletes_one(browser, studies):
    with serving(browser) as site:
        browser.press("New study")
        browser.fill(statistic="zm", alternative="t(5)", n="20", p="2", replications="900000000")
        browser.press("Estimate the time")
        browser.press("Start the study")
        browser.one("progress")
        browser.refresh()
        assert browser.faults() == []
        browser.press("Cancel")
        browser.shows("Cancelled")
        assert browser.faults() == []

        browser.press("Runs")
        for each in studies:
            browser.one(f"[value='{each.run}']").send_keys(Keys.SPACE)
        assert browser.faults() == []
        browser.press("Compare")
        assert browser.until(lambda: browser.one(".panels img").get_property("naturalWidth"))
        assert browser.faults() == []

        root = site.guard.address.partition("/?")[0]
        for path in ["results", "statistics/zm", "look-up?statistic=zm", "work", "runs/absent"]:
            browser.get(f"{root}/{path}")
            assert browser.faults() == [], path
        browser.get(f"{root}/delete?run={studies[1].run}")
        browser.press("Yes, delete")
        browser.shows("deleted")
    assert [row["label"] for row in mvnlab.runs(status="finished")] == ["table-1"]
