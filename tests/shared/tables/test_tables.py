from datetime import UTC, datetime, timedelta, timezone

import pytest

from bandwarden.errors import BadInputError
from bandwarden.inputs.text import decode_text
from bandwarden.tables import Table, parse_time, read_table
from bandwarden.units import HZ_PER
from tests.acquisition.readers.samples import original, workbook

MOMENT = datetime(2026, 10, 5, 14, 30, tzinfo=UTC)
LOGS = {
    "plain": "Place,Time,Frequency (MHz)\nA,2026-10-05T14:30:00Z,650.5\nB,2026-10-05T15:00:00Z,658\n",
    "Russian": "Журнал;;\n\nМесто;Время;Частота, МГц\nA;05.10.2026 14:30;650,5\n;;\nB;;658\n".encode("cp1251"),
    "Vietnamese": "sep=\t\nĐIỂM\tThời gian\ttan_so\nA\t5/10/2026 2:30 CH\t650500 kHz\nB\t\t658 MHz\n".encode("utf-16"),
    "units below": 'Log of 5 October, van 2\nplace,time,frequency\n,,MHz\n"A",5 Oct 2026 14:30,"650,5"\nB,,658\n',
    "dashes for no unit": "place,time,frequency\n-,-,MHz\nA,5 Oct 2026 14:30,650.5\nB,,658\n",
    "xlsx": workbook([["Log"], ["Place", "Time", "Frequency [MHz]"], ["A", MOMENT.replace(tzinfo=None), 650.5], ["B"]]),
}  # fmt: skip


@pytest.mark.parametrize("form", LOGS)
def test_a_log_reads_the_same_from_its_file_and_from_an_event(form):
    read = read_table(original(LOGS[form]))
    for table in (read, Table.of(read.as_text(), "log")):
        assert [table.require("place", "điểm", "место").text(row) for row in range(len(table))] == ["A", "B"]
        assert table.require("time", "thời gian", "время").time(0) == MOMENT
        assert table.require("frequency", "tần số", "частота").scaled(0, HZ_PER) == 650.5e6


def test_an_error_names_the_file_the_line_and_the_column():
    table = read_table(original('Title\n\nnote,level (dBm)\n"two\nlines",1\nx,loud\n', "log.csv"))
    with pytest.raises(BadInputError, match=r"log.csv, line 6: column 'level \(dBm\)': 'loud' is not a number"):
        table.require("level").number(1)
    with pytest.raises(BadInputError, match="no column 'height'"):
        table.require("height")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,5,2\n3,4\n", "line 2: this row has 3 cells"),
        ('a,b\n1,"open\n3,4\n5,6\n', "line 2: .*quote"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\n", "no rows"),
    ],
)
def test_a_broken_table_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        read_table(original(text))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,5"], 1.234),
        (["1,234", "1,234,567"], 1234),
        (["1.234", "1.234,5"], 1234),
        (["1.234", "7"], 1.234),
        (["1 234,5", "7"], 1234.5),
        (["−1,5e3", "7"], -1500),
    ],
)
def test_a_number_is_read_as_its_neighbours_show(cells, expected):
    table = read_table(original("name\tvalue\n" + "".join(f"x\t{cell}\n" for cell in cells)))
    assert table.require("value").number(0) == expected


@pytest.mark.parametrize("cell", ["1,234", "nan", "1e999", "1_000", "١٢"])
def test_a_doubtful_number_is_refused(cell):
    with pytest.raises(BadInputError, match="line 2"):
        read_table(original(f"name\tvalue\nx\t{cell}\n")).require("value").number(0)


def test_semicolons_settle_a_decimal_comma_also_after_the_bus():
    table = read_table(original("name;value\nx;1,234\n"))
    assert table.require("value").number(0) == Table.of(table.as_text(), "log").require("value").number(0) == 1.234


@pytest.mark.parametrize(
    "text",
    [
        "05.10.26 14:30",
        "05-10-2026 21:30 +07:00",
        "2026/10/05 14:30:00 UTC",
        "5 октября 2026 г. 14:30",
        "14h30 5/10/2026",
    ],
)
def test_dates_are_day_first(text):
    assert parse_time(text) == MOMENT


@pytest.mark.parametrize("text", ["10/25/2026 14:30", "10/5/2026 2:30 PM", "14:30", "31.02.2026", "46300.6"])
def test_a_date_that_is_not_surely_day_first_is_refused(text):
    with pytest.raises(ValueError, match=r"not a date|day or its month"):
        parse_time(text)


def test_a_time_with_no_zone_takes_the_callers():
    assert parse_time("05.10.2026 21:30", timezone(timedelta(hours=7))) == MOMENT


@pytest.mark.parametrize(
    ("written", "encoding", "text"),
    [
        ("Зона А, высота 10 м", "cp1251", None),
        ("Größe 20 °C, côté, dBµV", "cp1252", None),
        ("Vi\u0303 đô\u0323, Đa\u0300 Nă\u0303ng", "cp1258", "Vĩ độ, Đà Nẵng"),
        ("Частота", "utf-16", None),
    ],
)
def test_a_code_page_is_told_by_its_words(written, encoding, text):
    assert decode_text(written.encode(encoding), "x") == (text or written)
