"""Measures the time from publish to paint: `python -m tests.display.latency`.

Each advice carries its own time of publishing as the stop's name. The page's clock is read at the
start of the frame after the one that drew the name, so the figure includes the whole of that one.
"""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from daas.display.server import serving
from daas.formats.settings.display import DisplaySettings
from daas.simulation.broker import Broker
from tests.display.cab import QUIET_CHROMIUM, Publisher, find_chromium
from tests.display.scenes import CES, RUNNING, plan

MESSAGES = 300
STOPWATCH = """() => {
  const name = document.getElementById("stop-name");
  window.delays = [];
  new MutationObserver(() => {
    const published = parseFloat(name.textContent) * 1000;
    const note = () => published && delays.push(Date.now() - published);
    requestAnimationFrame(() => requestAnimationFrame(note));
  }).observe(name, { childList: true });
}"""


def measure(page, service):
    page.evaluate(STOPWATCH)
    for count in range(MESSAGES):
        stop = {"name": repr(time.time()), "distance_m": 1600 - 2 * count}
        service.send("advice", RUNNING | {"next_stop": stop, "position_m": 1000 + 2 * count})
        service.send("ces", CES)
        if count % 10 == 0:
            service.send("plan", plan())
        time.sleep(0.1)
    return page.evaluate("delays")


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        Publisher(broker.settings) as service,
        serving(broker.settings, DisplaySettings(port=0)) as address,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": 1024, "height": 768})
        page.goto(address)
        page.get_by_text("No advice is arriving").wait_for()
        delays = measure(page, service)
    print(
        f"{len(delays)} of {MESSAGES} painted: median {statistics.median(delays):.0f} ms, "
        f"99th percentile {statistics.quantiles(delays, n=100)[98]:.0f} ms, "
        f"worst {max(delays):.0f} ms"
    )


if __name__ == "__main__":
    main()
