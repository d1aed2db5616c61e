import shutil

import pytest

from pipeopt import api
from pipeopt.runs.folder import open_run
from tests.report.runs import AWKWARD_NETWORK, AWKWARD_SPEC, QUICK
from tests.support import NETWORKS

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def two_loop(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "first"
    return open_run(api.optimize(NETWORKS / "two_loop.inp", out=out, evaluations=2000, **QUICK))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Every kind of decision, three objectives, no coordinates, and names that look like code."""
    folder = tmp_path_factory.mktemp("report")
    network = folder / "a&b.inp"
    network.write_text(AWKWARD_NETWORK, encoding="utf-8")
    options = {"algorithms": ["ccmopso", "maoea-its"], "evaluations": 600, **QUICK}
    return open_run(api.optimize(network, AWKWARD_SPEC, out=folder / "Ann's $run", **options))


@pytest.fixture(scope="module")
def browser():
    """Closed with its module, since playwright's event loop would be in other tests' way."""
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    executable = next(filter(None, found), None)
    if executable is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=executable, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all tests, and a list of all that it did but should not."""
    page = browser.new_page(viewport={"width": 1300, "height": 1000})
    faults = []
    page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
    page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))
    return page, faults


@pytest.fixture
def open_report(tab):
    """Opens a run's report. The test fails on any console error or request."""
    page, faults = tab

    def opened(run, width=1300):
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto((run.path / "report.html").as_uri())
        page.evaluate("report.then(() => new Promise(requestAnimationFrame))")
        return page

    faults.clear()
    yield opened
    assert faults == []
