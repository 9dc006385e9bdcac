"""Each way in which advice can go stale, and the recovery without a reload."""

import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from daas.display.server import serving
from daas.formats.settings.display import DisplaySettings
from tests.display.cab import Publisher, Relay
from tests.display.scenes import CES, RUNNING, plan

pytestmark = pytest.mark.timed

VALID_S = 0.5


def advice(mode):
    return RUNNING | {"mode": mode, "valid_for_s": VALID_S}


def shows(page, mode, reason=None):
    expect(page.locator("#action")).to_have_attribute("data-mode", mode)
    if reason:
        expect(page.locator("#reason")).to_have_text(reason)


def watch(page):
    """Returns a function that lists (Unix time, mode) for all that the page draws from now on."""
    page.evaluate("""() => {
      const action = document.getElementById("action");
      window.drawn = [];
      new MutationObserver(() => drawn.push([Date.now() / 1000, action.dataset.mode]))
        .observe(action, { attributeFilter: ["data-mode"] });
    }""")
    return lambda: page.evaluate("drawn")


def blanks_in_time(page, cut, reason):
    shows(page, "traction")
    drawn = watch(page)
    cut()
    cut_at = time.time()
    shows(page, "none", reason)
    page.wait_for_function("drawn.length")
    assert min(at for at, mode in drawn() if mode == "none") < cut_at + VALID_S + 1
    expect(page.locator("#action-word")).to_have_text("No advice")
    for blank in ("#detail", "#countdown", "#punctuality", "#stop-distance", "#track"):
        expect(page.locator(blank)).to_be_empty()
    expect(page.locator("#speed, #target, #limit")).to_have_text(["–"] * 3)


def test_the_service_falls_silent_and_then_goes_offline(page, service):
    service.show(advice=advice("traction"), plan=plan())
    blanks_in_time(page, lambda: service.show(plan=plan()), "No advice is arriving")
    service.send("status", {"state": "offline"}, retain=True)
    shows(page, "none", "The advice service is offline")
    service.show(advice=advice("coast"))
    shows(page, "coast")


def test_the_broker_dies_and_returns(page, service, broker):
    service.show(advice=advice("traction"))
    blanks_in_time(page, broker.stop, "No connection to the message broker")
    broker.start()
    shows(page, "traction")


def test_the_display_server_stops_and_returns(tab, service, broker):
    service.show(advice=advice("traction"))
    with ExitStack() as server:
        address = server.enter_context(serving(broker.settings, DisplaySettings(port=0)))
        tab.goto(address)
        blanks_in_time(tab, server.close, "No connection to the display server")
    with serving(broker.settings, DisplaySettings(port=urlsplit(address).port)):
        shows(tab, "traction")


@pytest.mark.parametrize("frozen", ["service to broker", "broker to server", "server to page"])
def test_a_frozen_connection_blanks_the_page_and_its_backlog_is_never_shown(tab, broker, frozen):
    with ExitStack() as stack:
        relays = {}

        def through(name, port):
            relays[name] = stack.enter_context(Relay(port))
            return relays[name].port

        def mqtt(name):
            return replace(broker.settings, port=through(name, broker.port))

        service = stack.enter_context(Publisher(mqtt("service to broker")))
        address = stack.enter_context(serving(mqtt("broker to server"), DisplaySettings(port=0)))
        tab.goto(f"http://127.0.0.1:{through('server to page', urlsplit(address).port)}/")
        service.show(advice=advice("traction"))
        blanks_in_time(tab, relays[frozen].freeze, None)

        drawn = watch(tab)
        service.show()
        for _ in range(20):
            service.send("advice", advice("brake"))
        time.sleep(VALID_S + 0.3)
        relays[frozen].thaw()
        service.show(advice=advice("coast"))
        shows(tab, "coast")
        assert {mode for _, mode in drawn()} <= {"none", "coast"}


def test_retained_advice_is_never_shown(tab, service, broker, subscriber):
    service.send("ces", CES, retain=True)
    service.send("advice", RUNNING | {"valid_for_s": 10}, retain=True)
    subscriber.wait_for("advice")
    with serving(broker.settings, DisplaySettings(port=0)) as address:
        tab.goto(address)
        service.show(status={"state": "starting"})
        shows(tab, "none", "The advice service is starting")
        expect(tab.locator("#store")).to_be_hidden()


def test_a_page_opened_after_the_last_advice_expired_never_shows_it(page, service):
    service.show(advice=advice("traction"))
    blanks_in_time(page, service.show, "No advice is arriving")
    page.add_init_script("""new MutationObserver(() => {
      window.advised ||= Boolean(document.querySelector("#action[data-mode=traction]"));
    }).observe(document, { attributes: true, subtree: true })""")
    page.reload()
    shows(page, "none", "No advice is arriving")
    assert page.evaluate("advised") is False
