"""A headless browser that is served a site from this machine, with every other host blocked."""

import contextlib
import functools
import http.server
import threading

from playwright.sync_api import sync_playwright

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1400, "height": 900}


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serve(folder):
    handler = functools.partial(QuietHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextlib.contextmanager
def open_browser(chromium):
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield launched
        launched.close()


@contextlib.contextmanager
def visit(browser, site, **options):
    """Yield a tab, the site's address, and a list that gathers failed and outside requests."""
    faults = []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    options.setdefault("viewport", PHONE)
    # One folder down, as on GitHub Pages, so that a link to the server's root breaks.
    with serve(site.parent) as server, browser.new_context(**options) as context:
        address = f"{server}{site.name}/"
        context.set_default_timeout(180_000)
        context.route(lambda url: not url.startswith(server), block)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(f"script error: {error.message}"))
        tab.on("response", lambda r: r.status < 400 or faults.append(f"not found: {r.url}"))
        yield tab, address, faults
