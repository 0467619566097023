"""Turn a matrix, with ages, years or meshes across the top, into one row for each of its cells."""

import re
from dataclasses import replace

from bayesfish.data.headers import Meaning
from bayesfish.data.table import Column, Table

_HEADERS = {
    "age": re.compile(r"(?:ages?|a|x)?[\s_.-]*(\d\d?\+?)", re.IGNORECASE),
    "year": re.compile(r"(?:year|y|x)?[\s_.-]*((?:18|19|20)\d\d)", re.IGNORECASE),
    "mesh": re.compile(
        r"(?:mesh(?:[\s_]?size)?|net|m|x)?[\s_.-]*(\d+(?:[.,]\d+)?)[\s_(]*(?:mm|cm|in|inch|\")?\)?",
        re.IGNORECASE,
    ),
}


def stack(table: Table, across: str, measure: str) -> None:
    """Rewrite the table in the long layout, if it is a matrix of `measure` by `across`."""
    labels = {
        column: found[1].replace(",", ".")
        for column in table.columns
        if not column.chosen and (found := _HEADERS[across].fullmatch(column.header))
    }
    if len(labels) < 2 or table.find(across) or table.find(measure):
        return
    others = [column for column in table.columns if column not in labels]
    rows = [row for column in labels for row in column.rows]
    keys = [label for column, label in labels.items() for _ in column.cells]
    table.columns = [
        *(replace(column, cells=column.cells * len(labels), rows=rows) for column in others),
        Column(across, Meaning(across), keys, rows),
        Column(measure, Meaning(measure), [cell for x in labels for cell in x.cells], rows),
    ]
