import os

import pytest
from playwright.sync_api import expect, sync_playwright

from daas.display.server import serving
from daas.formats.settings.display import DisplaySettings
from tests.display.cab import QUIET_CHROMIUM, Publisher, find_chromium

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)


@pytest.fixture
def tab(browser):
    """An empty tab. A script error or a dialog in it fails the test."""
    mishaps = []
    with browser.new_context(viewport={"width": 800, "height": 480}) as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: mishaps.append(error))
        tab.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
        yield tab
    assert not mishaps


@pytest.fixture
def service(broker):
    with Publisher(broker.settings) as publisher:
        yield publisher


@pytest.fixture
def address(broker):
    with serving(broker.settings, DisplaySettings(port=0)) as address:
        yield address


@pytest.fixture
def page(tab, address):
    """The cab page, connected all the way to the broker."""
    tab.goto(address)
    expect(tab.locator("#reason")).to_have_text("No advice is arriving")
    return tab
