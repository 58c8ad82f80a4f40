import re
import string
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.documents.plan_keys import key_label, value_text
from bandwarden.documents.translation import Translator, placeholders, translations
from bandwarden.files import opener_in_folder, read_original
from bandwarden.sentences.messages import Catalogue, all_templates
from bandwarden_workflows.plans import judged_plan
from tests.shared.documents.phrases import BUILT_IN, own_phrases, plan_keys

say = Catalogue("emc")


def test_every_template_has_both_translations():
    assert [english for english in (*all_templates(), *own_phrases()) if english not in translations()] == []


def test_every_translation_has_the_placeholders_of_its_template():
    for english, entry in translations().items():
        assert set(entry) - {"en"} == {"vi", "ru"}, english
        assert all(set(placeholders(text)) == set(placeholders(english)) for text in entry.values()), english


@pytest.mark.parametrize("language", ["vi", "ru"])
def test_every_catalogue_sentence_is_matched_back_to_its_own_template(language):
    for english in filter(translations().__contains__, all_templates()):
        values = {name: f"{index}75" for index, name in enumerate(placeholders(english))}
        sentence = "".join(text + values.get(name, "") for text, name, _, _ in string.Formatter().parse(english))
        t = Translator(language)
        assert t.sentence(sentence) == t.figures(translations()[english][language]).format(**values)


def test_every_key_of_a_plan_has_a_translated_label():
    russian, english = Translator("ru"), Translator("en")
    assert [key for key in plan_keys() if key_label(russian, key) == key_label(english, key)] in ([], ["rbw"])


def test_entries_inside_entries_and_lists_of_them_are_translated():
    conditions = f"{say('polarisation_vertical')}, {say('at_lowest', frequency='474 MHz')}"
    sentence = say("missing_under", title=say("title_enclosure"), clause="§2.1.3, Table 4", conditions=conditions)
    assert Translator("ru").sentence(sentence) == (
        "Излучение корпуса (§2.1.3, таблица 4): вертикальная поляризация, на нижней рабочей частоте, 474 МГц."
    )


@pytest.mark.parametrize("regulation", BUILT_IN)
def test_no_english_is_left_in_the_results_of_a_whole_certification(regulation):
    folder = Path(__file__).parents[3] / "examples" / "complete" / regulation
    results = judged_plan(read_original(folder / "plan.toml"), opener_in_folder(folder)).verdict.results
    sentences = {text for result in results for text in (result.title, result.clause, *result.notes, *result.rulings)}
    translated = map(Translator("ru").sentence, sentences)
    assert [text for text in translated if re.search(r"\b[A-Za-z][a-z]+ [a-z]+\b|Table", text)] == []


def test_a_file_that_is_named_like_a_term_keeps_its_name():
    assert Translator("ru").sentence(say("filter_as_loss", file="filter")).startswith("Таблица фильтра filter ")


def test_a_writers_own_value_is_never_translated():
    assert value_text(Translator("ru"), "name", "transmitter") == "transmitter"
    assert value_text(Translator("ru"), "role", "transmitter") == "передатчик"


def test_an_unknown_sentence_stays_in_english():
    assert Translator("vi").sentence("Place the antenna {higher}.") == "Place the antenna {higher}."


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.text(" ,;:.(){}0123456789§"))
def test_text_with_no_words_comes_back_unchanged(text):
    assert Translator("ru").sentence(text) == text


def test_a_name_in_brackets_does_not_hide_the_sentence_of_a_cause():
    english = "For the interferer Mill (old): The terrain tile N21E105.hgt cannot be read."
    russian = "Для мешающей станции Mill (old): Файл рельефа N21E105.hgt не читается."
    assert Translator("ru").sentence(english) == russian
