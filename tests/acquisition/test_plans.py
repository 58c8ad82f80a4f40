from collections import Counter

import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import opener_of_files
from bandwarden_acquisition.plans import measure_plan
from tests.acquisition.readers.samples import FORMATS, TOUCHSTONE, original
from tests.acquisition.readers.test_time_records import sigmf_pair

PLAN = """
regulation = "mine.toml"
lab.logo = "logo.png"
measurement = [
  {test = "spurious", file = "scan", corrections = ["−2,5 дБ", "20dB.s2p"], noise_floor = "scan"},
  {test = "out-of-band", file = "scan", filter = "20dB.s2p", noise_floor = "1 pW", calibration = "-3 dBm"},
  {test = "attack-time", file = "iq/key.sigmf-meta"},
  {test = "sensitivity", trials = "trials.csv", record = [{level = 1}], corrections = ["2 dBx", "3"]},
]
"""


def test_each_named_file_is_opened_once_and_read_for_its_use():
    texts = {"mine.toml": "a = 1", "logo.png": "png", "scan": FORMATS["typed"][0], "20dB.s2p": TOUCHSTONE}
    texts["trials.csv"] = "level,result\n1,ok\n"
    open_file = opener_of_files([*(original(text, name) for name, text in texts.items()), *sigmf_pair(bytes(8))])
    opened = Counter()
    files = measure_plan(original(PLAN), lambda name: opened.update([name]) or open_file(name)).files
    assert opened == dict.fromkeys([*texts, "iq/key.sigmf-meta", "iq/key.sigmf-data"], 1)
    assert files.keys() == opened.keys()
    assert files["scan"].traces[0].rbw_hz == 9000
    assert files["20dB.s2p"].correction.kind == "s21"
    assert files["iq/key.sigmf-meta"].time_record.is_iq
    assert files["trials.csv"].table.rows == (("1", "ok"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[measurement]]\n" * 10_001, "10,000 measurements"),
        ("a = 1\n" + "#" * 2**20, "bytes of TOML"),
        ("[measurement]\nfile = 'a'", r"\[\[measurement\]\]"),
        ("[[measurement]]\nfile = 'lost.csv'", "lost.csv"),
    ],
    ids=["measurements", "bytes", "not a list", "lost file"],
)
def test_a_plan_that_cannot_be_read_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        measure_plan(original(text), opener_of_files([]))
