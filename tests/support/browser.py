"""The real `pvhotspot web` as a child process, and the system's Chromium to look at it."""

import http.client
import os
import subprocess
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from .daemon import PATIENCE_S
from .system import PVHOTSPOT, require_program

_OFF_THE_NETWORK = [
    *("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
]


@contextmanager
def web(*configs):
    """Yields the process and its address, without the last slash. Like a service, it has its own session."""
    command = [PVHOTSPOT, "web", "--listen", "127.0.0.1:0", *(f"--config={config}" for config in configs)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1].rstrip("/")
        finally:
            process.terminate()


@contextmanager
def chromium():
    program = require_program("chromium")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program, args=_OFF_THE_NETWORK)) as browser,
    ):
        yield browser


@contextmanager
def unwatched_chromium(address, profile):
    """One that just shows the page, without developer tools."""
    flags = [
        "--headless",
        "--no-first-run",
        f"--user-data-dir={profile}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    command = [require_program("chromium"), *_OFF_THE_NETWORK, *flags, address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def fetch(address, path="/", method="GET", **headers):
    """The status, headers and text."""
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE_S)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read().decode()
