"""From a month to one sweep and a measured signal, in Chromium."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from bandwarden_archive.hourly.summarising import summarise
from bandwarden_archive.store.database import Database, sqlite_url
from tests.archive.samples import at, put
from tests.console.system import System
from tests.console.test_one_operator import PHONE, follow, picture, press
from tests.console.test_waterfall import air

pytestmark = pytest.mark.campaign

DAY_S = 86400


def drag(page, chart, start, end):
    """From and to shares of its width and height."""
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    for (x, y), act in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        act()


def test_an_operator_zooms_from_a_month_to_its_sweeps_and_measures_a_signal(page, tmp_path):
    (tmp_path / "data").mkdir()
    with closing(Database(sqlite_url(tmp_path / "data" / "archive.sqlite"), create=True)) as database:
        # The station is off on the 11th and the 12th, and the signal is 10 dB stronger from the 21st.
        seconds = [s for s in range(0, 31 * DAY_S, 1200) if not 10 * DAY_S <= s < 12 * DAY_S]
        put(database, *(air(at(s), -50 if s < 20 * DAY_S else -40, points=1001, interval_s=1200) for s in seconds))
        sum(summarise(database))
    with System(tmp_path) as system:
        page.context.add_cookies([{"name": "bandwarden_zone", "value": "Asia%2FHo_Chi_Minh", "url": system.url}])
        page.goto(f"{system.url}/stations/van1")
        status, result = page.locator("[data-waterfall] [role=status]"), page.locator("[data-signal]")
        waterfall = page.locator(".chart-area").last
        expect(status).to_contain_text("200 sweeps")
        drag(page, waterfall, (0.5, 0.001), (0.5, 0.249))
        expect(status).to_contain_text("50 sweeps")
        follow(page, "A month")
        expect(status).to_contain_text("Hourly summaries of 2,088 sweeps")
        picture(page, "month")

        drag(page, waterfall, (0.42, 0.05), (0.58, 0.25))
        expect(status).to_have_text(re.compile(r"^44\d sweeps from 2026-03-24 .* to 2026-03-30"))
        for _ in range(2):
            press(page, "Measure the signal in view")
            expect(result.locator("dd")).to_contain_text([re.compile(r"^650(\.\d+)? MHz"), "7.52 MHz", "−40 dBm"])
            picture(page, "measured")
            page.reload()
        expect(status).to_contain_text("sweeps from")
        press(page, "Back")
        expect(status).to_contain_text("Hourly summaries")
        drag(page, page.locator(".chart-area").first, (0.5, 0.5), (0.7, 0.5))
        expect(page).to_have_url(re.compile("start_hz"))
        press(page, "Measure the signal in view")
        expect(result).to_contain_text("A signal reaches the edge of the view")

        for label, text in (("From", "2026-03-11T07:00"), ("To", "2026-03-13T07:00")):
            page.locator("[data-period]").get_by_label(label).fill(text)
        press(page, "Show")
        expect(status).to_have_text("The archive keeps no sweeps of this period and span.")
        page.context.add_cookies([{"name": "bandwarden_language", "value": "ru", "url": system.url}])
        page.set_viewport_size(PHONE)
        page.reload()
        follow(page, "Сутки")
        expect(status).to_contain_text("развёрток: 72")
        status.scroll_into_view_if_needed()
        picture(page, "waterfall-phone")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
