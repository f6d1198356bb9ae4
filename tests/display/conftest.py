import os
import shutil
from contextlib import contextmanager

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture(scope="module")
def browser():
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        pytest.skip("Chromium is not installed: put it on PATH, or set CHROMIUM to its path.")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@pytest.fixture(scope="module")
def tabs(browser):
    """A tab that runs scripts and one that does not. A new one for each test would take longer than the test."""
    return {scripts: browser.new_page(offline=True, java_script_enabled=scripts) for scripts in (True, False)}


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    """Writes a result's report, once."""
    folder, paths = tmp_path_factory.mktemp("reports"), {}

    def write(result):
        if result not in paths:
            paths[result] = folder / f"{len(paths)}.html"
            result.report(paths[result])
        return paths[result]

    return write


@pytest.fixture
def opened(tabs, page_of):
    """Opens a result's report or a file, at a phone's width, and fails on any console message, dialog or request."""

    @contextmanager
    def open_report(source, scripts=True, loads=1):
        path = source if isinstance(source, os.PathLike) else page_of(source)
        page, trouble, requests = tabs[scripts], [], []
        listeners = dict.fromkeys(("console", "pageerror", "dialog"), lambda what: trouble.append(what))
        listeners["request"] = lambda request: requests.append(request.url)
        page.set_viewport_size({"width": 360, "height": 700})
        page.emulate_media(media="screen")
        for event, listener in listeners.items():
            page.on(event, listener)
        try:
            page.goto("about:blank")  # Going to the same file again would be a reload, which keeps changes.
            page.goto(path.as_uri())
            yield page
        finally:
            for event, listener in listeners.items():
                page.remove_listener(event, listener)
        assert not trouble
        assert [url for url in requests if not url.startswith(("data:", "blob:", "about:"))] == [path.as_uri()] * loads

    return open_report
