"""Headless Chromium, and servers of our own on this machine for it to visit."""

import contextlib
import re
import shutil
import subprocess
import sys

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class Visitor:
    """Someone at a laptop with no network. ``foreign`` lists what the page tried to fetch."""

    def __init__(self, page, expect):
        self.page, self._expect, self.foreign = page, expect, []
        outside = re.compile(r"^https?://(?!127\.0\.0\.1)")
        page.route(outside, lambda route: (self.foreign.append(route.request.url), route.abort()))

    def see(self, text):
        self._expect(self.page.get_by_text(text).first).to_be_visible(timeout=160_000)

    def is_told(self, text):
        status = self.page.locator("b[role=status]")
        self._expect(status).to_contain_text(text, timeout=160_000)
        self._expect(status).to_be_in_viewport()

    def control(self, title):
        return self.page.locator(
            ".bk-input-group", has=self.page.get_by_text(title, exact=True)
        ).locator("input, select")

    def finds(self, title, value):
        self._expect(self.control(title)).to_have_value(value, timeout=60_000)

    def press(self, button, field=None, text=None):
        if field:
            self.control(field).fill(text)
        self.page.get_by_role("button", name=button, exact=True).click()

    def choose(self, field, *options):
        self.control(field).select_option(label=list(options))

    def model(self, name, code):
        """Evaluate JavaScript in which m is the Bokeh model of this name."""
        return self.page.evaluate(f"(m => {code})(Bokeh.documents[0].get_model_by_name('{name}'))")

    def until(self, name, code):
        find = f"window.Bokeh?.documents[0]?.get_model_by_name('{name}')"
        self.page.wait_for_function(f"(m => m && {code})({find})", timeout=60_000)

    def point(self, name, x, y):
        """Move the pointer to a place on a plot, and give where that is on the screen."""
        code = f"""{{
            const view = Bokeh.index.find_one(m)
            view.el.scrollIntoView({{block: "center"}})
            const at = view.canvas_view.el.getBoundingClientRect()
            return [at.x + view.frame.x_scale.compute({x}), at.y + view.frame.y_scale.compute({y})]
        }}"""
        place = self.model(name, code)
        self.page.mouse.move(*place, steps=3)
        return place


@pytest.fixture
def visitor():
    api = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        found = Visitor(browser.new_page(viewport={"width": 1366, "height": 680}), api.expect)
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
