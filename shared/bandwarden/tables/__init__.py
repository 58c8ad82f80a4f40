"""The one reader of tables, whether saved as delimited text or as xlsx.

    table = read_table(file)                      # or Table.of(table_text, file_name), from an event
    level = table.require("level", "mức", "уровень")
    height = table.find("height", "độ cao", "высота")
    for row in range(len(table)):
        level.number(row), level.unit, level.text(row), table.lines[row]

`numeric` reads long runs of numbers, such as traces, under the same rules.
"""

from bandwarden.tables.dates import parse_time
from bandwarden.tables.headings import fold
from bandwarden.tables.reading import find_table, read_table
from bandwarden.tables.table import Column, Table

__all__ = ["Column", "Table", "find_table", "fold", "parse_time", "read_table"]
