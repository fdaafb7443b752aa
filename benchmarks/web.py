"""Measure the operator's page in Chromium, against the real daemon.

python benchmarks/web.py [--only latency|growth] [--cycle-s S] [--shared] [--cells N]

Operators' browsers run on other computers. So for the latency they get one core, and the daemon and `web` the
rest. With --shared, all compete for every core.
"""

import argparse
import math
import os
import random
import re
import signal
import statistics
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
from pvhotspot.acquisition.files.npz import save_recording
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Scene, Shunt
from support.browser import chromium, unwatched_chromium, web
from support.daemon import Daemon
from support.processes import family
from support.stations import station

MOST_SLOWER, LATEST_REJECT_S = 0.10, 1.0
MOST_NODES, MOST_HEAP_MB, MOST_RESIDENT_MB = 100, 1.0, 20.0  # of growth after the first fifth of the cells
PAGES = ["/"] * 7 + ["/lanes/1/trends", "/lanes/1/gauge", "/lanes/1/setup"]
ROUNDS = 30
SHUNTS_W = (0.1, 3.5, 0.0, 0.2, 0.0)  # the cells of each block: one is a reject
RUN, MEASURED = 100, 8  # for speed, the others of each run are refused for want of contact
M10 = {"cell": {"width_mm": 182.0, "height_mm": 182.0}, "view": {"pixel_mm": 0.9}}
SMALL = {"cell": {"width_mm": 48.0, "height_mm": 40.0}}
NOTE_REJECTS = """() => {
    window.shown = {};
    new MutationObserver(() => {
        for (const tile of document.querySelectorAll(".rejects a")) shown[tile.id] ??= Date.now() / 1000;
    }).observe(document.querySelector("main"), { childList: true, subtree: true });
}"""


def replaying_daemon(folder):
    """Every block gets the same cells, and the daemon spends no time on simulating them."""
    paths = [Path(folder, f"{number}.npz") for number in range(len(SHUNTS_W))]
    for number, power_w in enumerate(SHUNTS_W):
        scene = Scene(shunts=(Shunt(40.0 + 25 * number, 70.0, power_w, sigma_mm=0.5),), leakage_w=0.2)
        save_recording(paths[number], simulate(station(**M10), scene, number))
    return Daemon(folder, camera={"source": "replay", "recordings": paths, "paced": True}, **M10)


def latency_sum_s(daemon):
    return float(re.search(r"latency_seconds_sum (\S+)", daemon.metrics())[1])


def block(daemon, client, cycle_s):
    """The verdicts, and each one's time from its last frame until it was stored and sent."""
    verdicts, latencies_s, before_s = [], [], latency_sum_s(daemon)
    for _ in SHUNTS_W:
        next_s = time.monotonic() + cycle_s * random.uniform(0.8, 1.2)  # or a timer could keep in step
        verdicts.append(client.inspect("cell"))
        time.sleep(max(next_s - time.monotonic(), 0.01))
        latencies_s.append(latency_sum_s(daemon) - before_s)
        before_s += latencies_s[-1]
    return verdicts, latencies_s


@contextmanager
def stopped(pids):
    """The quickest way to be without pages: loading ten takes longer than a block."""

    def send(number):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    try:
        send(signal.SIGSTOP)
        yield
    finally:
        send(signal.SIGCONT)


def processor_s(pids):
    ticks = 0
    for pid in pids:
        with suppress(OSError):  # a browser's helpers come and go
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[11:13]))
    return ticks / os.sysconf("SC_CLK_TCK")


@contextmanager
def counting(used_s, parts):
    """Adds each part's processor time, and the time that has passed."""

    def read():
        return {name: processor_s(pids) for name, pids in parts.items()} | {"clock": time.monotonic()}

    used_s.subtract(read())
    yield
    used_s.update(read())


def reject_delay_s(page, verdicts):
    (reject,) = (verdict for verdict in verdicts if verdict.verdict != "pass")
    page.locator(f"#reject-{reject.seq}").wait_for()
    shown_s = page.evaluate("id => shown[id]", f"reject-{reject.seq}")
    return shown_s - datetime.fromisoformat(reject.time).timestamp()


def latency(folder, browser, cycle_s):
    """Each cell is held against itself in the block before, so that the host's drift cancels."""
    pairs_s, delays_s, closed_use_s, opened_use_s = [], [], Counter(), Counter()
    with (
        replaying_daemon(folder) as daemon,
        daemon.client() as client,
        web(daemon.config) as (server, address),
    ):
        for _ in range(6):  # which fills the page
            block(daemon, client, 0)
        pages = [browser.new_page() for _ in PAGES]
        for page, path in zip(pages, PAGES, strict=True):
            page.goto(address + path)
        pages[0].locator(".rejects image").nth(5).wait_for(timeout=120_000)
        pages[0].evaluate(NOTE_REJECTS)
        processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        parts = {
            "daemon": family(daemon.process.pid),
            "web": [server.pid],
            "worker": family(server.pid)[1:],
            "browser": [process["id"] for process in processes],
        }
        for _ in range(ROUNDS):
            with stopped(parts["browser"]), counting(closed_use_s, parts):
                _, closed_s = block(daemon, client, cycle_s)
            block(daemon, client, cycle_s)  # the pages catch up, all at once
            with counting(opened_use_s, parts):
                verdicts, opened_s = block(daemon, client, cycle_s)
            pairs_s += list(zip(closed_s, opened_s, strict=True))[1:]  # during the first, the pages go
            delays_s.append(reject_delay_s(pages[0], verdicts))
        assert not any(page.locator("#offline").is_visible() for page in pages)
        for page in pages[1:]:
            page.close()
        alone_s = [reject_delay_s(pages[0], block(daemon, client, cycle_s)[0]) for _ in range(ROUNDS)]

    print(f"{'pages':>5}  {'median ms':>9}  {'90 % ms':>7}  % of a core: {', '.join(parts)}")
    columns = (0, len(PAGES)), zip(*pairs_s, strict=True), (closed_use_s, opened_use_s)
    for count, latencies_s, used_s in zip(*columns, strict=True):
        tenths_ms = [1e3 * each for each in statistics.quantiles(latencies_s, n=10)]
        loads = ", ".join(f"{100 * used_s[name] / used_s['clock']:.1f}" for name in parts)
        print(f"{count:5}  {tenths_ms[4]:9.1f}  {tenths_ms[8]:7.1f}  {loads}")
    changes = sorted(opened_s / closed_s - 1 for closed_s, opened_s in pairs_s)
    outside = int(len(changes) / 2 - 0.98 * math.sqrt(len(changes)))  # the sign test's 95 % interval
    print(
        f"Median change of latency in {len(changes)} pairs: {statistics.median(changes):+.1%} "
        f"(95 % interval {changes[outside]:+.1%} to {changes[-1 - outside]:+.1%})"
    )
    for name, each_s in ("a lone page", alone_s), (f"one of {len(PAGES)} pages", delays_s):
        print(
            f"On {name}, {len(each_s)} rejects showed {statistics.median(each_s):.2f} s after their verdict, "
            f"and at worst {max(each_s):.2f} s",
            flush=True,
        )
    return statistics.median(changes) < MOST_SLOWER and max(alone_s) < LATEST_REJECT_S


def resident_mb(pid):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def renderers_mb(browser):
    pids = [
        pid for pid in family(browser.pid) if b"--type=renderer" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]
    assert pids, "the unwatched browser has no page"
    return sum(map(resident_mb, pids))


def growth(folder, browser, cells):
    """Resident memory is that of a second, unwatched browser: a watched one keeps every response."""
    sizes = []
    with (
        Daemon(folder, store={"recordings": {"max_mb": 50.0}}, **SMALL) as daemon,
        daemon.client() as client,
        web(daemon.config) as (server, address),
        unwatched_chromium(address, Path(folder, "profile")) as unwatched,
    ):
        page = browser.new_page()
        page.set_default_timeout(600_000)
        page.goto(address)
        tools = page.context.new_cdp_session(page)
        print("cells  DOM nodes  JS heap MB  renderers MB  server MB")
        for number in range(1, cells + 1):
            is_measured = -number % RUN < MEASURED
            client.inspect(f"cell-{number}", contact_ok=None if is_measured else False)
            if number % RUN == 0:
                # Locators, because a handle of an element would keep it in memory.
                page.locator(f"#mark-1-{number}").wait_for(state="attached")
                page.locator(".rejects image").first.wait_for()
            if number % (cells // 5) == 0:
                tools.send("HeapProfiler.collectGarbage")
                nodes = tools.send("Memory.getDOMCounters")["nodes"]
                heap_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
                sizes.append((nodes, heap_mb, renderers_mb(unwatched), resident_mb(server.pid)))
                print("{:5}  {:9}  {:10.2f}  {:12.0f}  {:9.0f}".format(number, *sizes[-1]), flush=True)
    allowed = MOST_NODES, MOST_HEAP_MB, MOST_RESIDENT_MB, MOST_RESIDENT_MB
    return all(last - first <= most for first, last, most in zip(sizes[0], sizes[-1], allowed, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["latency", "growth"])
    parser.add_argument("--cells", type=int, default=10_000, help="for the growth; a multiple of 500")
    parser.add_argument("--cycle-s", type=float, default=0.5, help="from cell to cell, for the latency")
    parser.add_argument("--shared", action="store_true", help="give the browser no core of its own")
    arguments, met, cores = parser.parse_args(), [], sorted(os.sched_getaffinity(0))
    random.seed(0)
    for name, measure, option in ("latency", latency, arguments.cycle_s), ("growth", growth, arguments.cells):
        if arguments.only in (None, name):
            is_split = name == "latency" and len(cores) > 1 and not arguments.shared
            os.sched_setaffinity(0, cores[-1:] if is_split else cores)  # children inherit it
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chromium() as browser:
                os.sched_setaffinity(0, cores[:-1] if is_split else cores)
                met.append(measure(folder, browser, option))
    print("The targets are met." if all(met) else "A target is missed.")
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
