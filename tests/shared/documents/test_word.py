import hashlib
import io
from pathlib import Path

import docx

from bandwarden.documents.test_report import render_test_report, render_test_report_docx
from bandwarden.documents.translation import Translator
from bandwarden_workflows.plans import check
from tests.shared.documents.samples import HOSTILE, judged, plan_files, text_of
from tests.shared.documents.test_reports import picture

EXAMPLES = Path(__file__).parents[3] / "examples" / "complete"


def words_of(content):
    return " ".join(docx.Document(io.BytesIO(content)).element.xpath("//w:t/text()")).replace("\u00a0", " ")


def test_the_word_file_holds_the_conclusion_the_figures_the_plot_and_the_hashes():
    files = plan_files(spur_dbm=-30, lab={"name": "North Lab"})
    content = render_test_report_docx(judged(files), "vi", logo=picture())
    expected = [Translator("vi")("Does not conform"), "−6,00 dB", "North Lab"]
    expected += [hashlib.sha256(each).hexdigest() for each in files.values()]
    assert [words for words in expected if words not in words_of(content)] == []
    assert len(docx.Document(io.BytesIO(content)).inline_shapes) == 2


def test_users_text_stays_text_in_a_word_file():
    name = f"{' '.join(HOSTILE)} </w:t> &amp; {'x' * 60}"
    assert name in words_of(render_test_report_docx(judged(plan_files(name=f"{name}\x00"))))


def test_a_report_does_not_claim_conditions_that_the_plan_does_not_record():
    text = text_of(render_test_report(judged(plan_files())))
    assert "The plan records none" in text
    assert "holds every measurement" in text
    assert "and condition" not in text


def test_an_uncertainty_in_another_unit_than_the_margin_is_given_as_the_plan_wrote_it():
    outcome = check(EXAMPLES / "qcvn-44" / "plan.toml")
    (errors,) = (result for result in outcome.verdict.results if result.test == "high-level-errors")
    only = outcome.model_copy(
        update={"verdict": outcome.verdict.model_copy(update={"results": (errors,)}), "plots": ()}
    )
    stated = outcome.verdict.measurements[errors.measurements[0] - 1].settings["uncertainty"]
    section = text_of(render_test_report(only)).partition("Expanded uncertainty")[2].partition("Signatures")[0]
    assert stated in section
    assert "not stated" not in section
