"""What a customer reads, who never sees the plan."""

import ast
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import bandwarden_acquisition.readers
from bandwarden.documents import translation
from bandwarden.documents.blocks import plain
from bandwarden.documents.map_labels import place_labels
from bandwarden.documents.plan_keys import key_label
from bandwarden.documents.result_section import limit_text
from bandwarden.documents.test_report import render_test_report
from bandwarden.documents.translation import LANGUAGES, Translator
from bandwarden.files import opener_in_folder, read_original
from bandwarden.sentences.messages import templates_of
from bandwarden.traces import guessed_unit_note
from bandwarden_workflows.plans import judged_plan
from tests.shared.documents.samples import judged, plan_files, text_of


@cache
def example(regulation):
    folder = Path(__file__).parents[3] / "examples" / "complete" / regulation
    return judged_plan(read_original(folder / "plan.toml"), opener_in_folder(folder))


def limit_curves(test):
    event = example("qcvn-44")
    plots = [plot for plot in event.plots if event.verdict.results[plot.result].test == test]
    return [[curve for curve in plot.curves if curve.role == "limit"] for plot in plots]


@pytest.mark.parametrize(
    ("regulation", "test", "text"),
    [
        ("qcvn-44", "frequency-error", "≤ 1500.0 Hz"),
        ("qcvn-44", "attack-time", "≤ 25.000 ms"),
        ("qcvn-44", "transients", "≥ 0.200 ms"),
        ("qcvn-44", "receiver-spurious", "≤ −57.00 dBm"),
        ("qcvn-44", "co-channel-rejection", "≥ −12.00 dB"),
        ("qcvn-44", "high-level-errors", "≤ 1"),
        ("vn-dvbt", "radiated-field", "≥ 10 V/m"),
    ],
)
def test_a_limit_says_which_side_of_it_is_good(regulation, test, text):
    result = next(result for result in example(regulation).verdict.results if result.test == test)
    assert limit_text(result).replace("\u00a0", " ") == text


def test_a_failed_minimum_is_still_a_minimum():
    blocking = next(result for result in example("qcvn-44").verdict.results if result.test == "blocking")
    assert limit_text(blocking.model_copy(update={"measured": 80.0, "limit": 89.0, "margin": -9.0})).startswith("≥")


@pytest.mark.parametrize(("test", "limit_s"), [("attack-time", 0.025), ("release-time", 0.02)])
def test_a_time_plot_marks_its_time_limit(test, limit_s):
    assert {tuple(curves[-1].x) for curves in limit_curves(test)} == {(limit_s, limit_s)}


def test_a_limit_that_either_detector_decides_is_not_named_after_one():
    assert {curve.label for curves in limit_curves("spurious") for curve in curves} == {"Limit (peak or RMS)"}


def test_the_normal_temperature_is_among_those_used():
    plan = b"""regulation = "qcvn-44"
    equipment = { frequency = "160 MHz", channel_spacing = "25 kHz", power = "5 W", supply = "lithium", supply_voltage = "10 V" }
    conditions = { temperature = "23 C" }
    measurement = [{ test = "frequency-error", measured = "160 MHz" }, { test = "frequency-error", measured = "160 MHz", temperature = "55 C", supply = "low" }]
    """  # noqa: E501
    text = text_of(render_test_report(judged({"plan.toml": plan})))
    assert re.search("Temperatures used 23 °?C; 55 °C Supplies used 10 V; 8.5 V", text)
    assert "[" not in text


def test_an_unstated_set_up_is_said_once_and_a_declaration_states_it_for_all():
    text = text_of(render_test_report(judged(plan_files(declarations={"test_signals": "D-M3"}))))
    assert re.findall(r"(\w+): not stated in 1 ", text) == ["Configuration", "Mode"]


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_sentence_of_the_regulations_shows_a_customer_the_plans_syntax(language):
    templates = [template for template in templates_of("regulations").values() if "[" in template]
    shown = [Translator(language).sentence(each.format(keys="local_oscillator, meets_annex_b")) for each in templates]
    assert shown and [text for text in shown if re.search(r"[\[_=]", text)] == []


def test_a_key_keeps_the_capitals_of_a_proper_name():
    assert key_label(Translator("en"), "meets_annex_b") == "meets Annex B"


def test_every_translated_note_of_a_reader_is_still_what_a_reader_writes():
    written = {guessed_unit_note("{}")}
    for path in Path(bandwarden_acquisition.readers.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.JoinedStr):
                written.add("".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values))
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                written.add(re.sub(r"{\w+}", "{}", node.value))
    assert {re.sub(r"{\w+}", "{}", english) for english in translation._files()["readers"]} - written == set()


@pytest.mark.parametrize("mark", "\u061c\u200e\u200f\u202e\u2067")
def test_no_mark_of_direction_reaches_a_document_or_a_sheet(mark):
    assert plain(f"1{mark}2") == "1 2"


def test_names_on_a_map_keep_clear_of_the_ellipse_and_of_each_other():
    figure = Figure(figsize=(430 / 72, 240 / 72), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 430), ylim=(0, 240))
    outline = [(180, 100), (220, 100), (220, 140), (180, 140), (180, 100)]
    place_labels(axes, [("One", (200, 120)), ("Two", (201, 121))], [outline])
    FigureCanvasAgg(figure).draw()
    first, second = (Text.get_window_extent(text) for text in axes.texts)
    assert not first.overlaps(second)
    assert all(box.x0 > 220 or box.x1 < 180 or box.y0 > 140 or box.y1 < 100 for box in (first, second))


@pytest.mark.parametrize("language", ["vi", "ru"])
def test_a_name_that_ends_in_a_placeholder_does_not_swallow_its_sentence(language):
    t, templates = Translator(language), templates_of("regulations")
    values = defaultdict(lambda: 7)
    for name in (template.format_map(values) for key, template in templates.items() if key.startswith("name_")):
        sentence = templates["criterion_at_most"].format(name=name, measured="1 ms", limit="2 ms")
        expected = t(
            templates["criterion_at_most"], name=t.sentence(name), measured=t.figures("1 ms"), limit=t.figures("2 ms")
        )
        assert t.sentence(sentence) == expected
