"""A headless Chromium that opens the tests' own files and nothing else."""

import shutil
from contextlib import suppress

import pytest

import sova

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--disable-gpu-compositing",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
]


# Not for the whole session: Playwright keeps an event loop running, which other tests must not find.
@pytest.fixture(scope="module")
def tab():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH; .ci/run installs it")
    api = pytest.importorskip("playwright.sync_api", reason="Playwright comes with the extra `test`")
    with api.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=_OFFLINE)
        page = chromium.new_page(offline=True)
        page.set_default_timeout(60_000)
        yield page
        chromium.close()


@pytest.fixture
def show(tab, tmp_path):
    """Opens the report of a result, or a file. The test fails on any console error, dialog or request."""
    faults, own = [], (tmp_path.as_uri(), "data:", "blob:")
    watchers = {
        "request": lambda request: request.url.startswith(own) or faults.append(request.url),
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
    }

    def opened(subject, width=1150):
        path = subject
        if hasattr(subject, "kind"):
            path = tmp_path / "report.html"
            sova.write_html(subject, path)
        tab.evaluate("document.documentElement.replaceChildren()")  # or the last page would draw itself again
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media="screen")
        for event, watcher in watchers.items():
            tab.on(event, watcher)
        tab.goto(path.as_uri())
        return tab

    yield opened
    for event, watcher in watchers.items():
        with suppress(KeyError):  # the test ended before it opened anything
            tab.remove_listener(event, watcher)
    assert faults == []
