"""The page in Chromium, fed through a real broker."""

import pytest
from playwright.sync_api import expect

from tests.display.scenes import CES, PLAIN, RUNNING, STATUS, STOPPED, WINDOW, main_line_plan, plan

MARKUP = "<img src=x onerror=alert(1)>"


def reads(page, **texts):
    for name, text in texts.items():
        expect(page.locator("#" + name.replace("_", "-"))).to_have_text(text)


def box(page, selector):
    """Measured in one step, since the strip is drawn anew with every message."""
    return page.evaluate(
        "s => document.querySelector(s).getBoundingClientRect().toJSON()", selector
    )


def test_each_mode_has_its_own_word_shape_and_colour(page, service):
    words = {
        "traction": "Power",
        "hold": "Hold",
        "coast": "Coast",
        "brake": "Brake",
        "stopped": "Stopped",
        "none": "No advice",
    }
    looks = []
    for mode, word in words.items():
        service.show(advice=PLAIN | {"mode": mode})
        reads(page, action_word=word)
        shape = page.locator("#action-shape")
        outline = page.locator(shape.get_attribute("href")).inner_html()
        looks.append((outline, shape.evaluate("shape => getComputedStyle(shape).color")))
    assert [len(set(kind)) for kind in zip(*looks, strict=True)] == [6, 6]


def test_advice_with_only_the_required_fields_fills_the_page(page, service):
    bare_plan = {key: plan()[key] for key in ("phases", "profile")}
    service.show(advice=PLAIN, plan=bare_plan)
    reads(page, detail="75%", speed="54", target="68", limit="80", punctuality="On time")
    reads(page, next_word="Coast in", countdown="9", next_distance="140 m", stop_distance="1.4 km")
    expect(page.locator("#track .phase")).to_have_count(4)
    expect(page.locator("#store")).to_be_hidden()

    nothing = dict.fromkeys(["target_speed_kmh", "next", "position_m", "speed_kmh", "limit_kmh"])
    service.show(advice=PLAIN | nothing | {"arrival_error_s": None}, plan=bare_plan)
    reads(page, action_word="Power", speed="–", limit="–", countdown="", punctuality="")


def test_the_countdown_runs_down_and_the_chime_rings_once(page, service, address):
    page.goto(address + "?chime=on")
    page.locator("#clock").click()
    page.evaluate("window.notes = 0; OscillatorNode.prototype.start = () => notes++; null")
    page.evaluate("OscillatorNode.prototype.stop = () => {}; null")
    for in_s, figure, notes in [
        (240, "4", 0),
        (4.2, "5", 0),
        (2.9, "3", 2),
        (3.1, "4", 2),
        (0.4, "1", 2),
    ]:
        service.show(advice=PLAIN | {"next": {"mode": "brake", "in_s": in_s, "in_m": 10}})
        reads(page, countdown=figure, countdown_unit="min" if in_s > 100 else "s")
        assert page.evaluate("notes") == notes


def test_details_of_the_action_punctuality_and_overspeed(page, service):
    service.show(advice=RUNNING | {"engines": 1, "arrival_error_s": 12.4, "speed_kmh": 83})
    reads(page, detail="Notch 3 · Engines: 1", punctuality="12 s late", stop_name="Riverside")
    expect(page.locator("#dial")).to_have_attribute("data-over", "true")
    service.show(advice=PLAIN | {"mode": "hold", "force_kn": -20, "arrival_error_s": -7})
    reads(page, detail="Brake 75%", punctuality="7 s early")
    expect(page.locator("#dial")).to_have_attribute("data-over", "false")
    service.show(advice=STOPPED)
    reads(page, next_word="Departure in", countdown="24", detail="6 s late · 9.2 kWh")


def test_the_store_gauge_shows_level_flow_and_the_level_at_the_stop(page, service):
    service.show(advice=PLAIN, ces=CES)
    reads(page, store_level="62%", store_flow="discharging", store_power="↓ 840 kW")
    cell, level, mark = (box(page, s) for s in ("#store .cell", "#store-fill", "#store-mark"))
    assert level["height"] / cell["height"] == pytest.approx(0.62, abs=0.01)
    assert (cell["bottom"] - mark["y"]) / cell["height"] == pytest.approx(0.9, abs=0.03)

    service.show(advice=PLAIN, ces=CES | {"power_kw": 300, "source": "estimated"})
    reads(page, store_level="≈62%", store_flow="charging", store_at_stop="90% at stop")
    service.show(advice=PLAIN)
    reads(page, store_level="–", store_flow="", action_word="Power")


@pytest.mark.parametrize("chainage", [lambda at: at, lambda at: 9000 - at], ids=["up", "down"])
def test_the_train_crosses_a_still_strip_in_either_direction(page, service, chainage):
    service.show(advice=PLAIN | {"position_m": chainage(1000)}, plan=plan(chainage))
    expect(page.locator("#track .limit-value")).to_have_text(["80", "60"])
    expect(page.locator("#track .gradient-value")).to_have_text(["↘ 12 ‰", "↗ 5 ‰", "↗ 18 ‰"])
    start, braking = box(page, "#track .post"), box(page, "[data-mode=brake] .phase")

    service.show(advice=PLAIN | {"position_m": chainage(1800)}, plan=plan(chainage))
    expect(page.locator("#track .phase")).to_have_count(2)
    assert box(page, "[data-mode=brake] .phase") == pytest.approx(braking, abs=0.1)
    halfway = (start["x"] + braking["right"]) / 2
    assert box(page, "#track .post")["x"] == pytest.approx(halfway, abs=2)


def test_the_next_window_shows_the_time_in_hand_or_the_miss(page, service):
    expect(page.locator("#ahead")).to_be_hidden()
    open_ended = {"latest_in_s": None, "in_hand_s": None}
    for change, phrase, state in [
        ({}, "12 s in hand", "kept"),
        ({"in_hand_s": 175}, "2 min in hand", "kept"),
        ({"in_hand_s": -1, "error_s": 1}, "0 s in hand", "kept"),
        ({"in_hand_s": -14, "error_s": 14}, "Will pass 14 s late", "missed"),
        ({"in_hand_s": 40, "error_s": -9}, "Will pass 9 s early", "missed"),
        (open_ended, "Not for another 10 s", "kept"),
        (open_ended | {"earliest_in_s": -3}, "On time", "kept"),
    ]:
        service.show(advice=PLAIN | {"next_window": WINDOW | change})
        reads(page, window_name="Mill Junction", window_distance="390 m", window_time=phrase)
        expect(page.locator("#window")).to_have_attribute("data-state", state)
    for name, shown in [("", "Passing point"), (MARKUP, MARKUP)]:
        service.show(advice=PLAIN | {"next_window": WINDOW | {"name": name}})
        reads(page, window_name=shown)
    service.show(advice=PLAIN | {"mode": "none", "next_window": WINDOW})
    expect(page.locator("#window")).to_be_hidden()


def test_a_red_signal_is_shown_with_its_forecast_and_the_rule(page, service):
    signal = {"position_m": 2000.0, "distance_m": 790.0, "clears_in_s": 41.0}
    easing = PLAIN | {"mode": "hold", "reason_code": "signal_approach", "next_window": WINDOW}
    service.show(advice=easing | {"next_signal": signal}, plan=plan())
    reads(page, reason="Easing for a red signal", signal_distance="Red signal in 790 m")
    reads(page, signal_time="may clear in 45 s", signal_rule="Lineside signals rule")
    start, end = box(page, "#track .post")["x"], box(page, "[data-mode=brake] .phase")["right"]
    share = (box(page, "#track .signal-post")["x"] - start) / (end - start)
    assert share == pytest.approx(790 / 1390, abs=0.01)
    for clears_in_s, phrase in [(0.0, "may clear in 5 s"), (None, "no forecast")]:
        service.show(advice=easing | {"next_signal": signal | {"clears_in_s": clears_in_s}})
        reads(page, signal_time=phrase)
    service.show(advice=easing, plan=plan())
    expect(page.locator("#signal")).to_be_hidden()
    reads(page, window_name="Mill Junction")


@pytest.mark.parametrize("chainage", [lambda at: at, lambda at: 9000 - at], ids=["up", "down"])
def test_a_neutral_section_is_announced_and_drawn_in_either_direction(page, service, chainage):
    def at(position):
        service.show(
            advice=PLAIN | {"position_m": chainage(position)}, plan=main_line_plan(chainage)
        )

    at(1000)
    reads(page, neutral="Neutral section in 800 m")
    start, end = box(page, "#track .post")["x"], box(page, "[data-mode=brake] .phase")["right"]
    section, point = box(page, "#track .neutral-section"), box(page, "#track .window-post")
    shares = [(x - start) / (end - start) for x in (point["x"], section["x"], section["right"])]
    assert shares == pytest.approx([600 / 1600, 800 / 1600, 1200 / 1600], abs=0.005)
    at(1900)
    reads(page, neutral="No power for 300 m")
    expect(page.locator("#track .window-post")).to_have_count(0)
    at(2250)
    reads(page, neutral="")
    expect(page.locator("#track .neutral-section")).to_have_count(0)


def test_names_and_reasons_stay_text(page, service):
    stop = {"name": MARKUP, "distance_m": 5}
    trips = [{"id": MARKUP, "origin": MARKUP, "destination": MARKUP}]
    advice = STOPPED | {"next_stop": stop, "reason": MARKUP, "reason_code": "constructor"}
    service.show(advice=advice, status={"state": "advising", "trips": trips})
    page.locator("#open-menu").click()
    reads(page, stop_name=MARKUP, reason=MARKUP, trips=f"{MARKUP}{MARKUP} – {MARKUP}")
    expect(page.locator("img")).to_have_count(0)


def test_a_malformed_message_changes_nothing(page, service):
    service.send("advice", PLAIN | {"valid_for_s": 10})
    service.link.send("advice", b"{not json")
    service.send("advice", PLAIN | {"mode": "brake", "effort": "lots"})
    service.show(ces=CES)
    reads(page, store_level="62%", action_word="Power")


def test_the_drivers_choices_take_effect_and_outlast_a_reload(page, service):
    service.show(advice=RUNNING | {"reason": "low adhesion", "reason_code": "low_adhesion"})
    page.locator("#open-menu").click()
    for name in ("language", "units", "theme"):
        page.locator(f"button[name={name}]").click()
    page.reload()
    reads(page, action_word="Тяга", reason="Знижене зчеплення", stop_distance="0,9 милі")
    reads(page, speed="34", limit="49")  # 80 km/h is 49.7 mph
    expect(page.locator("html")).to_have_attribute("data-theme", "day")


def test_a_trip_can_be_picked_at_a_standstill_only(page, service):
    service.show(advice=RUNNING, status=STATUS)
    page.locator("#open-menu").click()
    page.locator("#later-trips").click()
    trip = page.get_by_role("button", name="04:15 · 105")
    expect(trip).to_be_disabled()
    reads(page, trip_note="Pick a trip at a standstill")

    service.show(advice=STOPPED, status=STATUS)
    trip.click()
    command = service.commands.wait_for("command").body
    assert (command["type"], command["trip"]) == ("select_trip", "105")
    service.send("command/result", {"id": command["id"], "ok": True})
    reads(page, trip_note="Trip selected")


def test_the_page_asks_nothing_of_any_other_server(tab, address):
    asked = []
    tab.on("request", lambda request: asked.append(request.url))
    tab.goto(address)
    reads(tab, reason="No advice is arriving")
    assert asked
    assert all(url.startswith(address) for url in asked)


NEXT_DRAWING = """new Promise((done) => new MutationObserver(() => done())
  .observe(document.getElementById("action"), { attributes: true }))"""

# Lists text that leaves its panel or its own box, or that lies on other text.
LAYOUT_FAULTS = """() => {
  const faults = [], texts = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, parent = node.parentElement, text = node.data.trim();
    if (!text || !parent.checkVisibility({ visibilityProperty: true })) continue;
    if (parent.closest("footer") && !document.getElementById("menu").hidden) continue;
    const range = new Range();
    range.selectNode(node);
    const { left, right, top, bottom } = range.getBoundingClientRect();
    const lead = 0.2 * parseFloat(getComputedStyle(parent).fontSize);  // above and below the ink
    const ink = { text, left, right, top: top + lead, bottom: bottom - lead };
    const panel = parent.closest("button, section, header, footer").getBoundingClientRect();
    if (left < panel.left || right > panel.right || ink.top < panel.top || ink.bottom > panel.bottom
        || (parent instanceof HTMLElement && parent.scrollWidth > parent.clientWidth + 1))
      faults.push(`"${text}" is cut off`);
    for (const other of texts)
      if (left < other.right - 1 && other.left < right - 1
          && ink.top < other.bottom && other.top < ink.bottom)
        faults.push(`"${text}" lies on "${other.text}"`);
    texts.push(ink);
  }
  const { scrollWidth, scrollHeight } = document.body;
  if (scrollWidth > innerWidth || scrollHeight > innerHeight) faults.push("the page scrolls");
  return faults;
}"""


@pytest.mark.parametrize("language", ["en", "uk"])
def test_nothing_is_cut_off_or_overlaps(page, service, address, language):
    crowded = RUNNING | {
        "mode": "hold",
        "force_kn": -10,
        "current_a": 1250,
        "speed_kmh": 148,
        "target_speed_kmh": 155,
        "limit_kmh": 160,
        "arrival_error_s": 88,
        "reason_code": "permitted_speed",
        "next": {"mode": "hold", "in_s": 88, "in_m": 880},
    }
    store = CES | {"soc": 1, "power_kw": -2400, "source": "estimated"}
    missed = WINDOW | {"name": "Mill Road", "distance_m": 18_800, "in_hand_s": -88, "error_s": 88}
    main_line = crowded | {"mode": "coast", "reason_code": "solver_failed", "next_window": missed}
    scenes = [crowded, main_line, {"mode": "none", "reason_code": "position_uncertain"}, STOPPED]
    page.goto(f"{address}?language={language}")
    for advice, menu in [*((scene, False) for scene in scenes), (STOPPED, True)]:
        ahead = main_line_plan() if advice is main_line else plan()
        service.show(advice=advice, ces=store, plan=ahead, status=STATUS)
        expect(page.locator("#action")).to_have_attribute("data-mode", advice["mode"])
        expect(page.locator("#store")).to_be_visible()
        if menu:
            page.locator("#open-menu").click()
        for width, height in [(800, 480), (1024, 768), (1920, 1080)]:
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate(NEXT_DRAWING)
            assert page.evaluate(LAYOUT_FAULTS) == [], (advice["mode"], width)
