"""Headless Chromium, and servers of our own on this machine for it to visit."""

import contextlib
import io
import re
import shutil
import subprocess
import sys

import pytest
from matplotlib.image import imread

CHROMIUM = next(
    filter(None, map(shutil.which, ["google-chrome", "chromium", "chromium-browser"])), None
)
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
]
SHOWN = "[...window.Bokeh?.index.all_views() ?? []].find(view => view.model.name == '%s')?.model"


class Visitor:
    """Someone at a laptop with no network. ``foreign`` lists what the page tried to fetch."""

    def __init__(self, page, api):
        self.page, self._api, self.foreign = page, api, []
        self._expect, self._error = api.expect, api.Error
        outside = re.compile(r"^https?://(?!127\.0\.0\.1)")
        page.route(outside, lambda route: (self.foreign.append(route.request.url), route.abort()))

    def see(self, text):
        self._expect(self.page.get_by_text(text).first).to_be_visible(timeout=90_000)

    def is_told(self, text):
        status = self.page.locator("[role=status]")
        self._expect(status).to_contain_text(text, timeout=90_000)
        self._expect(status).to_be_in_viewport()

    def control(self, title):
        return self.page.locator(
            ".bk-input-group", has=self.page.get_by_text(title, exact=True)
        ).locator("input, select")

    def unfold(self, title):
        self.page.get_by_role("button", name=title).click()

    def finds(self, title, value):
        self._expect(self.control(title)).to_have_value(value, timeout=60_000)

    def press(self, button, field=None, text=None):
        if field:
            self.control(field).fill(text)
        self.page.get_by_role("button", name=button, exact=True).click()

    def choose(self, field, *options):
        self.control(field).select_option(label=list(options))

    def model(self, name, code):
        """Evaluate JavaScript in which m is the Bokeh model of this name that is on the page."""
        return self.page.evaluate(f"(m => {code})({SHOWN % name})")

    def until(self, name, code):
        self.page.wait_for_function(f"(m => m && {code})({SHOWN % name})", timeout=90_000)

    def view(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def shows(self, name):
        """Choose the property of this name."""
        option = self.control("Property").locator("option", has_text=re.compile(f"^{name}:")).first
        self.choose("Property", option.text_content())

    def sees_colour(self, name, x, y, wanted):
        """Wait until the screen has this colour, from 0 to 1, at a place on a plot."""
        for _ in range(60):
            with contextlib.suppress(self._error):  # the plot is being replaced
                left, top = self.point(name, x, y, move=False)
                clip = {"x": left, "y": top, "width": 1, "height": 1}
                found = imread(io.BytesIO(self.page.screenshot(clip=clip)))[0, 0, :3]
                if abs(found - wanted[:3]).max() < 0.04:
                    return
            self.page.wait_for_timeout(300)
        raise AssertionError((found, wanted))

    def other_tab(self, address):
        other = Visitor(self.page.context.new_page(), self._api)
        other.page.goto(address)
        return other

    def point(self, name, x, y, move=True):
        """Move the pointer to a place on a plot, and give where that is on the screen."""
        code = f"""{{
            const view = Bokeh.index.find_one(m)
            view.el.scrollIntoView({{block: "center"}})
            const at = view.canvas_view.el.getBoundingClientRect()
            return [at.x + view.frame.x_scale.compute({x}), at.y + view.frame.y_scale.compute({y})]
        }}"""
        place = self.model(name, code)
        if move:
            self.page.mouse.move(*place, steps=3)
        return place


@pytest.fixture
def visitor():
    api = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        found = Visitor(
            browser.new_context(viewport={"width": 1366, "height": 680}).new_page(), api
        )
        yield found
        browser.close()
    assert not found.foreign


@pytest.fixture
def start(tmp_path):
    """A function that runs a module, and gives its process and the address that it prints."""
    with contextlib.ExitStack() as stack:

        def run(*words, env=None):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            command = [sys.executable, "-m", *words]
            server = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=env, **pipes))
            stack.callback(server.terminate)
            for line in server.stdout:
                if found := re.search(r"http://127\.0\.0\.1:\d+/\S*token=\S+", line):
                    return server, found[0]
            raise AssertionError(line)

        yield run
