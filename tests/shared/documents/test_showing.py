"""Assumptions, faults, withdrawals and bounds show wherever an outcome does."""

import csv
import io

import openpyxl
import pytest

from bandwarden.documents.test_report import render_test_report
from bandwarden.documents.translation import LANGUAGES, Translator
from bandwarden.exports.results import verdict_csv, verdict_xlsx
from bandwarden.sentences import showing
from bandwarden.verdicts import Lab
from bandwarden_cli.verdict_output import print_verdict
from bandwarden_emc.alerts import trial_of, with_trial
from tests.shared.documents.samples import HOSTILE, pages_of, text_of
from tests.shared.documents.verdicts import (
    ASSUMPTION,
    BESIDE,
    RULING,
    as_first_stored,
    assumed,
    event,
    faulty,
    result,
    with_everything,
)


def absent(expected, text):
    return [words for words in expected if words not in text]


def on_the_terminal(judged, capsys):
    print_verdict(judged.verdict)
    return capsys.readouterr().out


def csv_rows(judged):
    return list(csv.DictReader(io.StringIO(verdict_csv(judged.verdict).decode("utf-8-sig"))))


def test_an_assumption_stands_beside_the_conclusion_and_beside_its_result():
    pages = pages_of(render_test_report(event(assumed())))
    text = " ".join(pages)
    assert absent([f"Conforms ({BESIDE})", "The data does not prove this"], pages[0]) == []
    assert text.count(f"Pass {BESIDE}") == 2
    assert "Sweeps that would remove the assumption" in text and "Open stretches" not in text
    assert f"missing: 1. This pass {BESIDE}." in text_of(render_test_report(event(assumed(), missing=["Buzz (8)."])))


def test_a_proved_pass_speaks_of_no_assumption_fault_or_withdrawal(capsys):
    judged = event(result())
    text = (text_of(render_test_report(judged)) + on_the_terminal(judged, capsys)).lower()
    assert [word for word in ("assum", "fault", "withdraw") if word in text] == []


def test_the_first_page_holds_all_that_bears_on_the_outcome():
    first, _, summary = pages_of(render_test_report(with_everything()))[0].partition("Equipment under test")
    assert "Inconclusive faulty measurement" in summary
    expected = ["Site check 0 is not met. Mend it and measure again.", "stand for the whole emission", RULING]
    expected += ["No. 2 (trace2.csv): The cable was loose", "Buzz 0 (8).", "simple acceptance", "Margin ≤ −6.00 dB"]
    assert absent(expected, first) == []
    assert "undisputed" not in first and "see “" not in first


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_crowded_first_page_counts_each_list_and_points_to_the_rest(language):
    t, judged = Translator(language), with_everything(15, "Very loose " * 150)
    lab = Lab(name="Laboratory " * 20, address="Street " * 500)
    crowded = {"lab": lab, "equipment": {"name": "simulated " * 400}, "decision_rule": "guard-band"}
    judged = judged.model_copy(update={"verdict": judged.verdict.model_copy(update=crowded)})
    pages = pages_of(render_test_report(judged, language))
    counts = {"Faults": 15, "Withdrawn measurements": 15, "Required items that are missing": 15}
    counts |= {"Assumptions": 1, "Rulings that decide an outcome": 1, "Results that do not pass": 30}
    expected = [f"{t(title)} ({count})" for title, count in counts.items()]
    expected += ["ILAC-G8", "Site check 0 is not met. Mend it", t("What is missing")]
    assert absent(expected, pages[0]) == []
    last_of_each = ["Site check 14 is", "on day 14.", "Buzz 14"]
    assert absent(last_of_each, pages[0]) == last_of_each and absent(last_of_each, " ".join(pages)) == []


def test_a_fault_that_many_results_share_is_said_once_and_a_rare_kind_is_not_crowded_out():
    shared = [faulty(test=f"test{number}") for number in range(5)]
    others = [faulty(f"Site {number} is bad.") for number in range(5)]
    faults = showing.shared_faults(event(*shared, *others, faulty("Expired.", kind="calibration")).verdict)
    assert [(fault.reason, len(fault.results)) for fault in faults[:2]] == [
        ("The site check is not met.", 5),
        ("Expired.", 1),
    ]


@pytest.mark.parametrize(
    ("figures", "level", "margin"),
    [
        (result(), "≤", "≥"),
        (result(measured=-36.0), "≤", "≥"),
        (result("inconclusive", -30.0), "≤", "≥"),
        (result("fail", -30.0, "lower"), "≥", "≤"),
        (result(bound=None, reading=None), "", ""),
        # A radio that withstands at least 80 dB where 70 dB is required has at least 10 dB to spare.
        (result(measured=80.0, bound="lower", limit=70.0, margin=10.0, emissions=()), "≥", "≥"),
        (result("fail", 60.0, "upper", limit=70.0, margin=-10.0, emissions=()), "≤", "≤"),
    ],
)
def test_a_margin_is_bounded_on_the_side_that_follows_from_its_level_and_limit(figures, level, margin):
    assert (showing.level_sign(figures), showing.margin_sign(figures)) == (level, margin)


def test_a_maximum_does_not_become_a_minimum_when_a_fault_takes_the_margin_away():
    assert showing.limit_sign(faulty(margin=None, emissions=())) == ""


def test_a_failure_is_not_put_down_to_a_faulty_measurement(capsys):
    judged = event(faulty().model_copy(update={"outcome": "fail"}))
    text = text_of(render_test_report(judged)) + on_the_terminal(judged, capsys)
    assert "faulty measurement" not in text and "The site check is not met." in text


def test_a_bound_is_shown_as_one_with_its_reading_where_that_differs(capsys):
    judged = event(result(), result(measured=-50.0, reading=-50.001), result(measured=-60.0, bound=None, reading=None))
    text, terminal = text_of(render_test_report(judged)), on_the_terminal(judged, capsys)
    assert absent(["≤ −40.00 dBm reading −41.50 dBm", "≥ +4.00 dB", "−41.50 ≤ −40.00 −36.00 ≥ +4.00"], text) == []
    assert absent(["<= -40.00 dBm (reading -41.50 dBm)", ">= +4.00 dB", "<= -50.00 dBm", "+24.00"], terminal) == []
    assert [words for words in ("reading −50", "≤ −60", "≥ +24") if words in text] == []
    assert [words for words in ("reading -50", "<= -60", ">= +24") if words in terminal] == []


def test_a_verdict_stored_without_the_fields_still_shows_its_bounds(capsys):
    old = as_first_stored(event(result(), result("fail", -30.0, "lower")))
    assert absent(["≤ −40.00 dBm", "≥ +4.00 dB", "≥ −30.00 dBm", "≤ −6.00 dB"], text_of(render_test_report(old))) == []
    assert absent(["<= -40.00 dBm", ">= -30.00 dBm"], on_the_terminal(old, capsys)) == []
    assert [row["bound"] for row in csv_rows(old)] == ["upper", "lower"]


def test_the_terminal_names_an_assumption_first_and_last_but_not_beside_a_failure(capsys):
    lines = on_the_terminal(event(assumed()), capsys).splitlines()
    assert lines[0].startswith(f"PASS (assumes {ASSUMPTION}): Sample") and BESIDE in lines[-1]
    assert "    To remove the assumption: Sweep the slopes." in lines
    text = on_the_terminal(with_everything(), capsys)
    expected = ["site0 (measurement 1): Site check 0 is not met. Mend it", "Measurement 2 (trace2.csv): The cable"]
    assert text.startswith("FAIL: ") and absent([*expected, f"pass (assumes {ASSUMPTION})"], text) == []


def test_spreadsheets_hold_assumptions_bounds_faults_and_withdrawals():
    passed, invalid, failed, _, withdrawn = csv_rows(with_everything())
    keys = ("assumes", "bound", "reading", "margin_bound")
    assert [passed[key] for key in keys] == [ASSUMPTION, "upper", "-41.5", "lower"]
    assert [failed[key] for key in keys] == ["", "lower", "-28.0", "upper"]
    assert invalid["faults"] == "Site check 0 is not met. Mend it and measure again."
    assert (withdrawn["outcome"], withdrawn["notes"]) == ("withdrawn", "The cable was loose on day 0.")
    assert list(passed).index("simulated") == 17
    workbook = openpyxl.load_workbook(io.BytesIO(verdict_xlsx(with_everything().verdict)))
    summary = dict(workbook["Summary"].values)
    assert (summary["assumes"], summary["faults"], summary["withdrawn"]) == (ASSUMPTION, 1, 1)
    assert list(workbook["Faults"].values)[1][2:5] == (1, "site", "Site check 0 is not met.")
    assert list(workbook["Worst points"].values)[1][-4:] == ("upper", -41.5, "lower", ASSUMPTION)


def test_a_reason_for_withdrawal_stays_text():
    judged = event(result(), withdrawn=[" ".join(HOSTILE), "=1+1"])
    assert absent(HOSTILE, pages_of(render_test_report(judged, "ru"))[0]) == []
    assert csv_rows(judged)[-1]["notes"] == "'=1+1"


@pytest.mark.parametrize(
    ("retest", "ending"),
    [
        (event(assumed()), f"that it failed. This pass {BESIDE}."),
        (event(result(), assumed(test="other")), "that it failed."),
        (event(result(), withdrawn=["Too loud."]), "that it failed. Measurements withdrawn from the plan: 1."),
    ],
)
def test_a_cleared_alert_says_what_the_clearing_pass_rests_on(retest, ending):
    history = with_trial(None, "first", trial_of(event(result("fail", -30.0, "lower")), "v1", 1), "own")
    (cleared,) = with_trial(history, "second", trial_of(retest, "v2", 2), "own").cleared_with("second")
    assert cleared.summary.endswith(ending)
