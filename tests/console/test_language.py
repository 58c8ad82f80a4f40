from pathlib import Path

import pytest

import bandwarden_console
from bandwarden.documents.translation import placeholders
from bandwarden_console.language import PHRASE_CALL, phrases


def used_phrases():
    sources = (path for path in Path(bandwarden_console.__file__).parent.rglob("*.*"))
    texts = (path.read_text("utf-8") for path in sources if path.suffix in (".py", ".html", ".js"))
    return {phrase for text in texts for phrase in PHRASE_CALL.findall(text)}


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
