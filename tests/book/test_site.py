"""The built site in a headless browser, served from this machine with every other host blocked."""

import shutil
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest

from tests.book.browsing import DESKTOP, PHONE, open_browser, serve, visit

INSPECT = Path(__file__).with_name("inspect_page.js").read_text(encoding="utf-8")
# The theme clips the article, so what is too wide may be lost without widening the page.
OVERFLOW = """() => Math.max(
    ...["html", "article"].map((name) => document.querySelector(name)).filter(Boolean)
        .map((box) => box.scrollWidth - box.clientWidth))"""
# A hidden frame is laid out like a window of its size, and is spared the cost of painting.
RESIZE = "({width, height}) => Object.assign(frameElement, {width, height}) && innerWidth"
LOAD = """([src, size]) => new Promise((onload) => document.body.replaceChildren(
    Object.assign(document.createElement("iframe"), size, {
        src, onload: () => onload(), style: "border: 0; visibility: hidden"})))"""


@pytest.fixture(scope="module")
def browser(chromium):
    with open_browser(chromium) as launched:
        yield launched


def faults_of(browser, site):
    """Return everything wrong with the pages of a site, as "page: kind: detail"."""
    names = [path.relative_to(site).as_posix() for path in sorted(site.glob("book/**/*.html"))]
    assert names
    found, pages = [], {}
    with visit(browser, site) as (tab, address, faults):
        tab.goto(f"{address}_static/book.css")  # Any file of the site can hold the frame.
        for name in [*names, "search.html"]:
            tab.evaluate(LOAD, [address + name, PHONE])
            frame = tab.frame(url=address + name)
            page = pages[name] = frame.evaluate(INSPECT)
            for size in (PHONE, DESKTOP):
                assert frame.evaluate(RESIZE, size) == size["width"]
                if (excess := frame.evaluate(OVERFLOW)) > 1:
                    faults.append(f"overflow: {excess} pixels at {size['width']}")
            if page["runs"] and not page["notebook"]:
                faults.append("no notebook: the download menu has none")
            found += [f"{name}: {fault}" for fault in faults + page["faults"]]
            faults.clear()
    for name, page in pages.items():
        for link in sorted(set(page["links"])):
            target, anchor = map(unquote, urldefrag(link.removeprefix(address)))
            if "executablebooks" in link:
                found.append(f"{name}: default link: {link}")
            elif link.startswith(address.rsplit("/", 2)[0]) and not (site / target).is_file():
                found.append(f"{name}: broken link: {target}")
            elif anchor and target in pages and anchor not in pages[target]["anchors"]:
                found.append(f"{name}: broken anchor: {target}#{anchor}")
    return found


@pytest.mark.parametrize("which", ["sample", "book"])
def test_no_page_has_a_fault(which, request, browser):
    faults = faults_of(browser, request.getfixturevalue(which) / "_build" / "html")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(("which", "word"), [("sample", "perpetuity"), ("book", "guarantee")])
def test_search_leads_from_the_front_page_to_the_word(which, word, request, browser):
    site = request.getfixturevalue(which) / "_build" / "html"
    with visit(browser, site) as (tab, address, faults):
        tab.set_viewport_size(DESKTOP)
        tab.goto(f"{address}index.html")
        tab.wait_for_url(f"{address}book/index.html")
        tab.locator("button.search-button__button:visible").first.click()
        tab.locator("input[type=search]:visible").first.fill(word)
        tab.keyboard.press("Enter")
        tab.wait_for_url(f"{address}search.html?q={word}")
        tab.locator("#search-results li a").first.click()
        tab.wait_for_url(f"{address}book/**")
        assert word in tab.locator("article").text_content().lower()
        assert faults == []


def test_each_kind_of_fault_is_found(sample, browser, tmp_path):
    site = shutil.copytree(sample / "_build" / "html", tmp_path / "html")
    page = site / "book" / "one" / "bond.html"
    # A second server of this test's stands for the outside.
    with serve(tmp_path) as elsewhere:
        planted = (
            r'<span class="math">\(\frac{1\)</span><span class="math">\(x^1^2 \)</span>'
            r'<span class="math">\(\nosuch\)</span><p>$x_1$</p><div style="width: 900px">wide</div>'
            f'<img src="{elsewhere}a.png" alt="a.png"><img src="lost.png" alt="A figure">'
            '<a href="lost.html">a</a><a href="../two/annuity.html#lost">b</a>'
            "<script>undefinedFunction()</script>"
            "<style>@media (width > 1000px) { article h1 { width: 2000px } }</style>"
        )
        html = page.read_text(encoding="utf-8").replace("</article>", f"{planted}</article>")
        page.write_text(html.replace("btn-download-notebook-button", ""), encoding="utf-8")
        faults = faults_of(browser, site)
    assert {fault.split(": ")[1] for fault in faults} == {
        *("unrendered maths", "maths error", "raw markup", "overflow", "outside request"),
        *("no alt text", "broken image", "not found", "broken link", "broken anchor"),
        *("script error", "no notebook"),
    }
    assert sum("maths error" in fault for fault in faults) == 2
    assert [fault.split()[-1] for fault in faults if "overflow" in fault] == ["360", "1400"]
