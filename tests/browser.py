"""Pages in real Chromium, with the network off."""

import shutil
from contextlib import contextmanager

from scenes import require

HOSTILE = '</script><img src=x onerror="window.hacked=1">{{7*7}} `${x}` {% raw %} {0}'
_FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
_SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@contextmanager
def opened(path, width=1200, height=900, webgl=False):
    """A Playwright page, with the addresses that it asked for as `requests`.

    Leaving the block fails if a script has thrown, or if users' text has run as code.
    """
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium is not installed")
    with sync_playwright() as playwright:
        flags = _FLAGS + (_SOFTWARE_WEBGL if webgl else ["--disable-3d-apis"])
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[*flags, "--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        errors, page.requests = [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda r: r.url.startswith("http") and page.requests.append(r.url))
        page.goto(path.absolute().as_uri())
        page.evaluate("async () => { if (window.L) window.shown = await noisemap.ready; }")
        yield page
        assert errors == []
        assert page.evaluate("window.hacked") is None
        browser.close()


def centre_on(page, latitude, longitude, zoom):
    """Returns the pixel of the window at which the place then lies."""
    return page.evaluate(
        """([place, zoom]) => {
            shown.map.closePopup().setView(place, zoom, { animate: false });
            const { x, y } = shown.map.latLngToContainerPoint(place);
            return [x, y];
        }""",
        [[latitude, longitude], zoom],
    )


def click_at(page, latitude, longitude, zoom=19):
    """Click a place with the mouse, and return the popup's text."""
    pixel = centre_on(page, latitude, longitude, zoom)
    page.wait_for_selector(".popup", state="detached")
    page.mouse.click(*pixel)
    return page.locator(".popup").inner_text()
