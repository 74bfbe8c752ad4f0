"""A headless browser that is served a site from this machine, with every other host blocked."""

import contextlib
import functools
import http.server
import threading

from playwright.sync_api import sync_playwright

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-proxy-server"),
    # One process then serves page after page, and keeps no page that it has left.
    *("--disable-site-isolation-trials", "--disable-back-forward-cache"),
    # Optimising scripts that run once costs more than it saves.
    "--js-flags=--max-opt=1 --min-semi-space-size=64 --single-threaded-gc",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1400, "height": 900}


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def end_headers(self):
        # The browser may then keep the scripts that every page shares, compiled.
        self.send_header("Cache-Control", "max-age=3600")
        super().end_headers()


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

    # FLAGS blocks other hosts. Intercepting each request would turn off the browser's cache.
    def note(request):
        if not request.url.startswith((server, "data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    options.setdefault("viewport", PHONE)
    # One folder down, as on GitHub Pages, so that a link to the server's root breaks.
    with serve(site.parent) as server, browser.new_context(**options) as context:
        address = f"{server}{site.name}/"
        context.set_default_timeout(180_000)
        context.on("request", note)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(f"script error: {error.message}"))
        tab.on("response", lambda r: r.status < 400 or faults.append(f"not found: {r.url}"))
        yield tab, address, faults
