"""The report in headless Chromium, with no network. Any error on the console fails a test."""

from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import netsociality as ns
from docs.outputs.browser import CHROMIUM, NO_BROWSER, READY, chromium
from netsociality.cli import main
from tests.report.reading import ODD_NAMES, oddly_named
from tests.support import attributed_graph, quick_fit

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason=NO_BROWSER)
PATIENCE = 60_000  # in ms. Other tests may be using every core
expect.set_options(timeout=PATIENCE)


# Not for the session: Playwright's event loop would be in the way of Dask's and Jupyter's.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser):
    contexts, faults = [], []

    def opened(path="report.html", width=1280, ready=READY):
        size = {"width": width, "height": 1000}
        contexts.append(browser.new_context(offline=True, viewport=size, has_touch=width < 500))
        page, address = contexts[-1].new_page(), Path(path).resolve().as_uri()
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda x: x.type in ("error", "warning") and faults.append(x.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda x: x.url.startswith((address, "data:", "blob:")) or faults.append(x.url),
        )
        page.goto(address)
        page.wait_for_selector(ready)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="module")
def novel():
    return ns.SocialityModel(nx.les_miserables_graph()).fit()


def drawn(page, name):
    """One of the tables from which Bokeh draws."""
    return page.evaluate("name => Bokeh.documents[0].get_model_by_name(name).data", name)


def view(page):
    """The ranges of x and y."""
    script = (
        "name => { const x = Bokeh.documents[0].get_model_by_name(name); return [x.start, x.end] }"
    )
    return [page.evaluate(script, axis) for axis in "xy"]


def places(page):
    nodes = drawn(page, "nodes")
    return dict(zip(nodes["label"], zip(nodes["x"], nodes["y"], strict=True), strict=True))


def pixel_of(page, name):
    page.locator("#network").scroll_into_view_if_needed()
    (x, y), ((left, right), (foot, top)) = places(page)[name], view(page)
    box = page.locator("#network").bounding_box()
    return (
        box["x"] + box["width"] * (x - left) / (right - left),
        box["y"] + box["height"] * (top - y) / (top - foot),
    )


def ringed(page):
    rings = drawn(page, "rings")
    at_rings = set(zip(rings["x"], rings["y"], strict=True))
    return {name for name, place in places(page).items() if place in at_rings}


def listed(page):
    return page.locator("#nodes tbody th").all_text_contents()


def hover(page, name):
    page.mouse.move(*pixel_of(page, name), steps=3)
    return page.locator(".bk-tooltip-content")


def test_search_hover_sorting_and_selection(novel, open_page):
    novel.report("report.html")
    page, table = open_page(), novel.intervals().sort_values("mean", ascending=False)
    assert listed(page)[:6] == list(table.index[:6])
    assert set(table.index[:5]) <= set(drawn(page, "names")["text"])

    mean, lower, upper = table.loc["Javert", ["mean", "lower", "upper"]]
    expect(hover(page, "Javert")).to_have_text(
        f"JavertScore +{mean:.2f} (95% range {lower:.2f} to {upper:.2f})"
    )

    page.mouse.click(*pixel_of(page, "Napoleon"))
    chosen = page.locator("#nodes [aria-current] th")
    expect(chosen).to_have_text("Napoleon")
    row, frame = chosen.bounding_box(), page.locator("#rows").bounding_box()
    assert frame["y"] < row["y"] < frame["y"] + frame["height"]

    page.locator("#nodes").get_by_role("button", name="Cosette").click()
    assert ringed(page) == {"Cosette"}
    likely = page.locator("#details .likely button").all_text_contents()
    assert likely[:2] == list(novel.likely_ties(2, "Cosette")["target"])
    assert len(drawn(page, "likely ties")["x0"]) == len(likely) == 5
    page.keyboard.press("Escape")
    assert ringed(page) == set()

    by_name = page.locator("#nodes thead").get_by_role("button", name="Name")
    by_name.click()
    assert listed(page) == sorted(table.index, key=str.lower)
    by_name.click()
    assert listed(page) == sorted(table.index, key=str.lower, reverse=True)
    page.locator("#nodes thead").get_by_role("button", name="Ties").click()
    degrees = [nx.les_miserables_graph().degree[name] for name in listed(page)]
    assert degrees == sorted(degrees, reverse=True)

    page.fill("#search", " THÉNARD")
    assert set(listed(page)) == ringed(page) == {"Thenardier", "MmeThenardier"}
    page.fill("#search", "Hamlet")
    expect(page.locator("#status")).to_have_text("Found 0 names.")


def test_the_keyboard_and_the_wheel(novel, open_page):
    novel.report("report.html")
    page = open_page()
    whole = view(page)
    page.keyboard.press("Tab")
    page.keyboard.type("marius")
    page.keyboard.press("Enter")
    expect(page.locator("#details h3")).to_have_text("Marius")
    page.fill("#search", "")

    for _ in ("colour", "zoom in", "zoom out", "reset", "the network"):
        page.keyboard.press("Tab")
    page.keyboard.press("+")
    page.keyboard.press("ArrowRight")
    (left, right), _ = view(page)
    assert right - left == pytest.approx(whole[0][1] / 1.5)
    assert left + right > whole[0][1]
    page.click("#zoom-reset")
    assert view(page) == whole

    assert page.locator("#nodes tbody [tabindex='0']").all_text_contents() == ["Marius"]
    page.locator("#nodes tbody [tabindex='0']").press("ArrowDown")
    expect(page.locator("#details h3")).to_have_text("Javert")

    size = max(drawn(page, "nodes")["size"])
    page.mouse.move(*pixel_of(page, "Valjean"))
    page.mouse.wheel(0, -300)
    grown = "size => Math.max(...Bokeh.documents[0].get_model_by_name('nodes').data.size) > size"
    page.wait_for_function(grown, arg=size)
    assert view(page)[0][0] > 0


def test_the_time_slider_and_the_role_keep_one_layout(open_page):
    waves = {year: attributed_graph(20, directed=True, seed=year) for year in (2001, 2002, 2003)}
    waves[2001].remove_node(late := next(iter(waves[2001])))
    post = quick_fit(ns.DynamicModel(waves, present="listed"), "vi")
    post.report("report.html")
    page = open_page()
    last = places(page)
    page.locator("#nodes tbody").get_by_role("button", name=str(late), exact=True).click()
    for year, role in ((2002, "receiver"), (2001, "sender")):
        page.locator("#slice").press("ArrowLeft")
        page.select_option("#role", index=int(role == "sender"))
        expect(page.locator("#time")).to_have_text(str(year))
        assert places(page).items() <= last.items()
        assert set(listed(page)) == set(places(page)) == set(map(str, waves[year]))
        assert (
            len(drawn(page, "ties")["x0"]) == len(drawn(page, "arrows")["x"]) == waves[year].size()
        )
        assert listed(page)[0] == str(post.ranks(time=year, role=role).index[0])
    expect(page.locator("#details")).to_contain_text("Absent from this snapshot")


def test_layers_and_colours(karate, open_page):
    layers = {"all": karate, "<i>few": nx.Graph(list(karate.edges)[:30])}
    quick_fit(ns.MultilayerModel(layers), "vi").report("report.html")
    page = open_page()
    page.select_option("#slice", label="<i>few")
    assert len(drawn(page, "ties")["x0"]) == 30
    page.select_option("#colour", label="club")
    nodes = drawn(page, "nodes")
    clubs = [karate.nodes[int(name)]["club"] for name in nodes["label"]]
    assert (
        len(set(zip(clubs, nodes["fill_color"], strict=True))) == len(set(nodes["fill_color"])) == 2
    )
    assert page.locator("#legend bdi").all_text_contents() == ["Mr. Hi", "Officer"]


def test_odd_names_stay_text(open_page):
    ns.SocialityModel(oddly_named()).fit().report("report.html", title=ODD_NAMES[0])
    page = open_page()
    assert page.title() == page.locator(".answer bdi").first.text_content() == ODD_NAMES[0]
    assert set(ODD_NAMES) <= set(listed(page))
    page.select_option("#colour", label="</b>")
    for name in (ODD_NAMES[0], ODD_NAMES[1], "@score", "$$x^2$$", "שרה לוי"):
        expect(hover(page, name).locator("b")).to_have_text(name)
        page.mouse.click(*pixel_of(page, name))
        expect(page.locator("#details h3")).to_have_text(name)
        page.wait_for_timeout(350)  # or the next click would make a double one
    assert page.locator("img").count() == 1  # the one for printing


def test_a_sheet_of_who_named_whom_on_a_phone_and_on_paper(open_page):
    pupils = ["Ana", "Ben", "Cy", "Dee", "Eli", "Fay", "Gus", "Hal", "Ida", "Jo", "Kim", "Lou"]
    rows = [
        f"{x};{'Ben' if x == 'Ana' else 'Ana'};{pupils[2 + k % 10 - 1]}"
        for k, x in enumerate(pupils)
    ]
    Path("class.csv").write_text("\n".join(["name;friend 1;friend 2", *rows]))
    assert main(["fit", "class.csv", "-o", "report.html"]) == 0
    page = open_page(width=360)
    expect(page.locator(".leaders h2").first).to_have_text("Who is the most named?")
    answer = page.locator(".answer").first
    expect(answer).to_contain_text("Ana is the most named, with 11 ties received.")
    expect(answer).to_contain_text("it is almost certain that Ana truly comes first")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.touchscreen.tap(*pixel_of(page, "Eli"))
    expect(page.locator("#details h3")).to_have_text("Eli")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("document.getElementById('printed-network').naturalWidth") > 300


def test_a_notebook_shows_the_same_view(novel, open_page):
    Path("notebook.html").write_text(f"<meta charset=utf-8>{novel.report()._repr_html_()}", "utf-8")
    frame = open_page("notebook.html", ready="iframe").frame_locator("iframe")
    frame.locator("#nodes").get_by_role("button", name="Cosette").click()
    expect(frame.locator("#details h3")).to_have_text("Cosette")
