import re
from pathlib import Path

import pytest

import bandwarden_console
from bandwarden.documents.translation import placeholders
from bandwarden_console.language import PHRASE_CALL, phrases
from bandwarden_console.titles import FORMS
from tests.archive.samples import alert, at, put, sweep


def used_phrases():
    sources = (path for path in Path(bandwarden_console.__file__).parent.rglob("*.*"))
    texts = (path.read_text("utf-8") for path in sources if path.suffix in (".py", ".html", ".js"))
    return {phrase for text in texts for phrase in PHRASE_CALL.findall(text)}.union(*FORMS.values())


def test_every_phrase_of_a_page_has_both_translations_with_its_placeholders():
    assert {"Show all", "Worst emissions", "just now"} <= used_phrases()
    assert sorted(used_phrases() - phrases().keys()) == []
    for english in used_phrases():
        for language in ("vi", "ru"):
            assert set(placeholders(phrases()[english][language])) == set(placeholders(english)), english


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        ({"Cookie": "bandwarden_language=vi; bandwarden_zone=Asia%2FHo_Chi_Minh"}, "Múi giờ: Asia/Ho Chi Minh"),
        ({"Accept-Language": "ru-RU,en;q=0.5"}, "Часовой пояс: UTC"),
        ({"Cookie": "bandwarden_language=xx; bandwarden_zone=../nowhere"}, "Times are UTC"),
    ],
)
async def test_a_page_follows_the_cookies_and_then_the_browser(console, headers, words):
    client = await console()
    assert words in (await client.get("/preferences", headers=headers)).text
    assert "Overview" in (await client.get("/preferences")).text


# Names of programs and formats. A `placeholder` is left out, since it shows what to type.
SAME_EVERYWHERE = {"Bandwarden", "PDF", "DOCX", "xlsx", "rtl_power", "hackrf_sweep"}
SPOKEN_ATTRIBUTES = ("title", "aria-label", "alt")


def words_outside_phrases(template):
    markup = re.sub(r"\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}", " ", template, flags=re.DOTALL)
    markup = re.sub(r"<code>.*?</code>|&\w+;|/stations/", " ", markup)
    spoken = re.findall(rf'\s(?:{"|".join(SPOKEN_ATTRIBUTES)})="([^"]*)"', markup)
    # The names that the macros `head`, `facts` and `more` print as they get them.
    calls = re.findall(r"\b(?:head|facts|more)\(.*?\}\}", PHRASE_CALL.sub("_(", template), flags=re.DOTALL)
    labels = [label for call in calls for label in re.findall(r'"([A-Z][a-z][^"]*)"', call)]
    text = " ".join([re.sub(r"<[^>]*>", " ", markup), *spoken, *labels])
    return [word for word in re.findall(r"[A-Za-z_]{2,}", text) if word not in SAME_EVERYWHERE]


def test_no_template_shows_words_that_are_not_translated():
    careless = '<p title="Hint">{{ _("Map") }} of <code>run</code></p>{{ parts.head([_("Zone"), "Field "]) }}'
    assert words_outside_phrases(careless) == ["of", "Hint", "Field"]
    templates = Path(bandwarden_console.__file__).with_name("templates").rglob("*.html")
    found = {path.name: words_outside_phrases(path.read_text("utf-8")) for path in templates}
    assert "verdict.html" in found
    assert {name: words for name, words in found.items() if words} == {}


async def test_the_list_of_records_is_in_the_viewers_language_and_zone(console, database):
    silent = alert(summary="Hill has sent no sweep since 2026-02-28 23:30 UTC", time=at(0))
    put(database, sweep(0, site="normal 1.5 MHz"), silent)  # At 07:00 in Ho Chi Minh City.
    client = await console()
    headers = {"Cookie": "bandwarden_language=ru; bandwarden_zone=Asia%2FHo_Chi_Minh"}
    around = {"since": "2026-03-01T06:59", "until": "2026-03-01T07:01"}
    text = (await client.get("/records", params=around, headers=headers)).text
    assert "Смоделированная развёртка: normal 1.5 MHz" in text
    assert "Hill: нет развёрток с 2026-03-01 06:30<" in text
    assert 'value="2026-03-01T06:59"' in text
    assert "архиве нет записи" in (await client.get("/records/nothing", headers=headers)).text
