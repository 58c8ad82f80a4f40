"""Output as Windows has it: a pipe whose code page lacks most letters."""

import os
import subprocess
import sys

import docx
import pytest

from tests.shared.documents.samples import plan_files, written

NAME = "Máy phát Đà Nẵng, передатчик"
NO_UTF8 = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": ""}


def piped(*arguments, **environment):
    command = [sys.executable, "-m", "bandwarden_cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


@pytest.fixture
def plan(tmp_path):
    return written(tmp_path, plan_files(name=NAME))


def test_a_pipe_gets_every_letter_in_utf8_whatever_the_systems_code_page(plan):
    run = piped("check", plan, **NO_UTF8)
    assert run.returncode == 0
    assert NAME in run.stdout.decode()


def test_an_encoding_that_the_user_chose_escapes_the_letters_that_it_lacks(plan):
    run = piped("check", plan, PYTHONIOENCODING="cp1251")
    assert run.returncode == 0
    assert "\\u0110\\xe0 N\\u1eb5ng, передатчик" in run.stdout.decode("cp1251")


def test_a_report_named_docx_is_a_word_file(cli, plan, tmp_path):
    assert cli("check", plan, "--report", tmp_path / "Report.DOCX").returncode == 0
    assert NAME in [paragraph.text for paragraph in docx.Document(tmp_path / "Report.DOCX").paragraphs]
