"""One real daemon, the real `web` and Chromium. A second lane on the page has never run."""

import base64
import html
import os
import re
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from support.browser import chromium, fetch, web
from support.daemon import PATIENCE_S, Daemon, wait_until
from support.plc import ENABLE, Plc
from support.ports import free_ports
from support.processes import family
from support.system import PVHOTSPOT

AWKWARD_ID = """<img src=x onerror=alert(1)>"'&amp;/../ü {{7*7}} #?%41"""
PASSWORD = "sésame, ouvre-toi"
LOGIN = {"Authorization": f"Basic {base64.b64encode(f'anyone:{PASSWORD}'.encode()).decode()}"}
GOOD, HOT = ({"voltage_v": -12.0, "current_a": current_a} for current_a in (-0.02, -0.25))
WIDTH_OF_PICTURE = """async src => {
    const picture = Object.assign(new Image(), { src });
    return picture.decode().then(() => picture.naturalWidth);
}"""
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lane")
    (folder / "password").write_text(f"{PASSWORD}\n", "utf-8")
    daemon = Daemon(
        folder,
        station="left",
        simulator={"follow_tester": True, "blur_px": 0.8},
        view={"hidden_rows": [[30, 31]]},
        gauge={"references": [{"name": "gold", "baseline_c": 100.0}]},
        web={"password_file": "password", "hosts": ["line.example"]},
    )
    absent = Daemon(tmp_path_factory.mktemp("absent"), station="right")
    with web(daemon.config, absent.config) as (process, address), daemon:

        def text(path):
            return " ".join(html.unescape(re.sub("<[^>]*>", " ", fetch(address, path, **LOGIN)[2])).split())

        yield SimpleNamespace(daemon=daemon, process=process, address=address, text=text)


def inspect(site, cell_id, **request):
    with site.daemon.client() as client:
        return client.inspect(cell_id, **request)


def test_an_operators_shift(site):
    with chromium() as browser:
        page = browser.new_page(http_credentials={"username": "anyone", "password": PASSWORD})
        page.set_default_timeout(1000 * PATIENCE_S)
        faults, requests = [], []
        page.on(
            "console", lambda message: faults.append(message.text)
        )  # which hears of the policy's refusals
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(site.address)
        states = page.locator("main .state h1")
        expect(states).to_have_text(["Ready", "No answer"])
        page.get_by_role("link", name="left").click()
        expect(states).to_have_text(["Ready"])
        expect(page.locator(".plc")).to_have_count(0)

        inspect(site, "good", lot="L1", **GOOD)
        reject = inspect(site, AWKWARD_ID, lot="L1", **HOT)
        tile = page.locator(".rejects a")
        expect(tile.locator("b")).to_have_text([AWKWARD_ID])
        expect(page.locator(".glance strong").nth(1)).to_have_text("50.0 %")
        expect(tile.locator("image")).to_have_count(1)
        assert page.evaluate(WIDTH_OF_PICTURE, tile.locator("image").get_attribute("href")) >= 80
        policies = [os.sched_getscheduler(pid) for pid in family(site.process.pid)]
        assert policies[0] == os.SCHED_BATCH and os.SCHED_IDLE in policies
        if (share := Path(f"/proc/{site.process.pid}/autogroup")).exists():
            assert share.read_text().endswith("nice 10\n")
        page.get_by_role("searchbox").fill(AWKWARD_ID)

        site.daemon.kill()
        expect(states).to_have_text(["No answer"])
        port = free_ports(1)[0]
        site.daemon.configure(plc={"listen": f"127.0.0.1:{port}", "timeout_s": 600.0})
        site.daemon.start()
        inspect(site, "later", **GOOD)
        expect(states).to_have_text(["No PLC"])
        with Plc(port) as plc:
            plc.write(ENABLE)
            plc.read()
            expect(states).to_have_text(["Ready"])
            expect(page.locator(".plc")).to_have_text("PLC link up")
        expect(page.locator(".plc")).to_have_text("PLC link down")
        expect(page.locator("#verdicts td a")).to_have_text(["later", AWKWARD_ID, "good"])

        site.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#offline")).to_be_visible()
            expect(states).to_be_hidden()
        finally:
            site.process.send_signal(signal.SIGCONT)
        expect(states).to_be_visible()

        link = tile.get_attribute("href")
        page.get_by_role("button", name="Find").click()  # what was typed has outlasted every update
        expect(page).to_have_url(site.address + link)
        assert page.locator("h1").text_content() == AWKWARD_ID
        assert f"{reject.max_cell_c:.1f} ±" in page.locator(".tile.fail").first.inner_text()
        assert "Lens blur" in page.inner_text("main") and "today" not in page.inner_text("main")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
        assert faults == []
        assert all(url.startswith((site.address, "data:")) for url in requests)


def test_the_other_views(site):
    assert "A check is overdue" in site.text("/lanes/1/")
    inspect(site, "second", lot="L2", **HOT)
    inspect(site, "gold", lot="L2", reference="gold", **GOOD)
    wait_until(lambda: "The gauge has drifted" in site.text("/lanes/1/"))
    assert "overdue" not in site.text("/lanes/1/gauge")
    assert 'pvhotspot_reference_drifted{reference="gold"} 1.0' in site.daemon.metrics()
    assert "Lot L2 on left 1 cell: 0 pass, 1 fail" in site.text("/search?q=L2")
    assert "cell_too_hot" in site.text("/lanes/1/trends?hours=1")

    blur = wait_until(lambda: re.search(r"blur ([.\d]+) px.*headroom (\d+) %", site.text("/lanes/1/setup")))
    assert float(blur[1]) == pytest.approx(0.8, abs=0.08)
    assert 50 < int(blur[2]) <= 100
    assert "No picture yet" in site.text("/lanes/2/setup")

    unseen = inspect(site, "no contact", contact_ok=False)
    assert "no recording of this cell is kept" in site.text(f"/lanes/1/verdicts/{unseen.seq}")


@pytest.mark.parametrize(
    ("status", "path", "changes"),
    [
        (200, "/", {"Host": "LINE.example:80"}),
        (200, "/live.js", {"Host": "[::1]:80"}),
        (400, "/", {"Host": "localhost.other.example"}),
        (400, "/", {"Host": "192.0.2.1"}),
        (401, "/live.js", {"Authorization": ""}),
        (401, "/", {"Authorization": "Basic YTpi"}),
        (401, "/", {"Authorization": "Basic ü"}),
        (405, "/", {"method": "POST"}),
        (404, "/lanes/0/", {}),
        (404, f"/lanes/1/verdicts/{10**30}", {}),
        (404, "/lanes/1/thumbnails/1.png", {}),
        (400, "/lanes/1/trends?hours=2", {}),
        (503, "/lanes/2/verdicts/1", {}),
        (200, "/search?q=%00%ff'", {}),
    ],
)
def test_each_request_is_checked_and_each_answer_confined(site, status, path, changes):
    answer, headers, _ = fetch(site.address, path, **LOGIN | changes)
    assert answer == status
    assert headers["Content-Security-Policy"].startswith("default-src 'none';")
    assert "unsafe" not in headers["Content-Security-Policy"]


def test_the_demo_serves_a_running_line_and_ends_with_it():
    with subprocess.Popen([PVHOTSPOT, "demo", "--web"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(line for line in demo.stdout if "http" in line).split()[-1]
            wait_until(lambda: "cell-0001" in fetch(address)[2])
        finally:
            demo.terminate()
    assert demo.returncode == 0
    with pytest.raises(ConnectionError):
        fetch(address)
