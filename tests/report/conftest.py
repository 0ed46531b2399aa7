"""A headless Chromium that opens the tests' own files and nothing else."""

import shutil

import pytest

import sova

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
]


# Not for the whole session: Playwright keeps an event loop running, which other tests must not find.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH; .ci/run installs it")
    api = pytest.importorskip("playwright.sync_api", reason="Playwright comes with the extra `test`")
    with api.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=_OFFLINE)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report of a result, or a file. The test fails on any console error, dialog or request."""
    contexts, faults = [], []

    def opened(subject, *, before=None, **options):
        path = subject
        if hasattr(subject, "kind"):
            path = tmp_path / f"report{len(contexts)}.html"
            sova.write_html(subject, path)
        contexts.append(browser.new_context(offline=True, **{"viewport": {"width": 1150, "height": 800}} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        own = (path.as_uri(), "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        if before:
            page.add_init_script(before)
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
