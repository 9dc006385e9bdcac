from playwright.sync_api import expect

from tests.display.scenes import RUNNING, STATUS


def test_the_page_says_when_advice_goes_by_the_last_journey(page, service):
    for state, text in (("stale", "No updates: last journey"), ("current", "")):
        link = {"state": state, "train": "7", "date": "2026-12-21", "version": 3}
        service.show(advice=RUNNING, status=STATUS | {"link": link})
        expect(page.locator("#link-note")).to_have_text(text)
        expect(page.locator("#action-word")).not_to_have_text("No advice")
