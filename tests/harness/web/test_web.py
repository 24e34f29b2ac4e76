"""The web view through a real socket, and in a real browser."""

import contextlib
import os
import re
import time
from dataclasses import replace
from html import unescape
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from databases import capture, case, elsewhere, files, recording, score, store
from faultlab.db.records import Activity, Baseline, Limit, now
from faultlab.harness.web.app import create_app
from faultlab.signals import Capture, Channel, read_recording
from support import faultlab, peer, serving

ODD = "<img src=x onerror=alert(1)>'\"/..#&?%"
PAGES = ["", "runs/2", "history", "rates?by=load,detector", "trends", "compare?a=1.3&b=1.4"]
SPIKE = 612_345


def fill(db):
    codes = np.zeros(1_000_000, np.int8)
    codes[SPIKE] = 100
    long = Capture({ODD: Channel(codes, "V", 0.5), "i": Channel(codes[::-1].copy(), "A")}, 1e-6)
    limits = [Limit("i", "peak", "fail", ODD, 100, None, 50, "A")]
    spec = {"checks": [{"channel": "i", "measure": "peak"}]}
    odd = case(ODD, "fail", [ODD], scores=[score(ODD)], limits=limits, spec=spec, transcript=ODD)
    plain = case("plain", capture=capture(), swept={"emulation.load": 5.0})
    store(db, plain, replace(odd, verdict="pass", limits=[]), firmware="1.3", tags=[ODD])
    odd = replace(odd, capture=long, baseline=Baseline("k", [long.window(None, 0.5)]))
    store(db, plain, odd, firmware="1.4", dut=ODD)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    fill(db := str(tmp_path_factory.mktemp("web") / "results.sqlite"))
    with serving(db) as url:
        yield url


@pytest.fixture
def client():
    fill("results.sqlite")
    return create_app("results.sqlite").test_client()


def ask(site, path="/", method="GET", **headers):
    with contextlib.closing(HTTPConnection(urlsplit(site).netloc)) as connection:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status


def test_every_link_leads_to_a_page_that_keeps_text_as_text_and_changes_nothing(client):
    before, waiting, seen = files(), [f"/{page}" for page in PAGES], set()
    while waiting:
        # One address of each shape, since filters combine without end.
        if (shape := re.sub(r"(?<!name)=[^&]*", "", path := waiting.pop(0))) in seen:
            continue
        seen.add(shape)
        with client.get(path) as response:
            if "a=previous" not in path:
                assert response.status_code == 200, path
            if response.mimetype == "text/html" and path.count("&") < 2:
                assert "<img src=x" not in response.text
                links = re.findall(r'(?:href|src)="(?!data:)([^"]*)"', response.text)
                assert all(link.startswith("/") for link in links)
                waiting += map(unescape, links)
    assert len(seen) > 25 and files() == before


def test_it_answers_only_to_its_own_name_and_only_reads(site):
    assert site.startswith("http://127.0.0.1:")
    assert ask(site) == ask(site, Host="localhost:1") == 200
    assert ask(site, Host="lab.example") == ask(site, Host="127.0.0.1.lab.example") == 400
    assert ask(site, method="POST") == 405
    assert ask(site, "/static/../app.py") == ask(site, "/static/%2e%2e/app.py") == 404


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("/runs/9", "has no run"),
        ("/runs/1/case?name=plan", "did you mean"),
        ("/runs/1/case?name=plain&since=2&until=1", "must come before"),
        ("/history?since=soon", "is not a time"),
        ("/history?page=0", "no page"),
        ("/rates?by=lod", "did you mean"),
    ],
)
def test_a_bad_address_is_explained(path, message):
    store("results.sqlite", case("plain", capture=capture(), swept={"load": 1.0}))
    response = create_app("results.sqlite").test_client().get(path)
    assert response.status_code == 400 and message in response.text


def test_a_missing_database_is_told_at_once():
    assert faultlab("serve", "--port", "0").status == 2


def test_a_peak_of_one_sample_shows_at_every_zoom_and_the_capture_downloads(client):
    for since, until in ((0, 1), (0.3, 0.7), (0.61, 0.62), (0.61234, 0.61235)):
        asked = {"name": ODD, "since": since, "until": until}
        first = client.get("/runs/2/samples", query_string=asked).json["channels"][0]
        assert len(first["y"]) <= 3000 and max(first["y"]) == 50
        assert first["x"][first["y"].index(50)] == pytest.approx(SPIKE * 1e-6, abs=1e-9)
    Path("got.csv").write_bytes(client.get("/runs/1/capture?name=plain").data)
    assert read_recording("got.csv")["v"] == pytest.approx(capture()["v"])


def test_a_run_that_was_killed_is_shown_as_dead_with_its_outputs():
    code = """
from faultlab.db.records import Activity, now
with recording(sys.argv[1], planned=4, started=now()) as run:
    run.add(case("a", "fail", started=now(), duration=30))
    run.note(Activity("p/b", True))
    print(flush=True)
    input()
"""
    with elsewhere(code, "results.sqlite") as process:
        process.stdout.readline()
        client = create_app("results.sqlite").test_client()
        while "outputs live" not in (text := client.get("/live").text):
            time.sleep(0.1)
        assert all(part in text for part in ("p/b", "1 of 4 cases", "1 fail", "90 s"))
        process.kill()
    text = client.get("/").text
    assert ">dead<" in text and "Outputs were live then" in text and ">running<" not in text


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = peer("chromium")
    flags = ["headless", "disable-gpu", "disable-background-networking", "disable-component-update"]
    for flag in flags + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(peer("chromedriver"))) as driver:
        yield driver


def resize(browser, width):
    size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def until(browser, script):
    return WebDriverWait(browser, 60, 0.1).until(
        lambda _: browser.execute_script(f"return {script}")
    )


@pytest.mark.parametrize("width", [1280, 390])
def test_in_a_browser_each_page_fits_and_logs_no_error(site, browser, width):
    resize(browser, width)
    for page in [*PAGES, "runs/2/case?name=plain"]:
        browser.get(site + page)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width, page
    until(browser, "document.getElementById('waveforms').dataset.shown")
    assert browser.get_log("browser") == []


def test_in_a_browser_a_drag_zooms_every_channel_and_the_address_follows(site, browser):
    resize(browser, 1280)
    browser.get(site + "runs/2")
    browser.find_element(By.LINK_TEXT, ODD).click()
    shown = "document.getElementById('waveforms').dataset.shown"
    assert until(browser, shown) == "0,1"
    area = browser.find_element(By.CSS_SELECTOR, ".nsewdrag")
    drag = webdriver.ActionChains(browser).click_and_hold(area)
    drag.move_by_offset(100, 0).move_by_offset(100, 0).release().perform()
    until(browser, f"{shown} != '0,1'")
    spans = browser.execute_script(
        "return waveforms.data.filter(l => l.name == 'measured').map(l => [l.x[0], l.x.at(-1)])"
    )
    assert len(spans) == 2 and all(0.45 < first < last < 0.75 for first, last in spans)
    assert "since=0." in browser.current_url
    assert browser.find_elements(By.TAG_NAME, "img") == browser.get_log("browser") == []


def test_in_a_browser_a_running_campaign_updates_by_itself(browser):
    with recording("going.sqlite", planned=2, started=now()) as run, serving("going.sqlite") as url:
        browser.get(url)
        run.note(Activity("p/second", live=True))
        run.add(case("first", started=now()))
        until(browser, "/outputs live.*1 of 2.*second/is.test(live.innerText)")
        run.finish("pass", True, "", [])
        until(browser, "!live.innerText && /pass/i.test(rows.querySelector('.badge').innerText)")
        browser.get("about:blank")
