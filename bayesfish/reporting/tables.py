"""Tables as CSV and as JSON."""

import json
from typing import Any

import pandas as pd


def _stays_text(cell: Any) -> Any:
    """Mark text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def as_csv(table: pd.DataFrame, stock: str | None = None) -> bytes:
    """Return a table as a CSV file that spreadsheets open correctly, with any stock in each row."""
    labelled = table.copy()
    if stock is not None:
        labelled.insert(0, "stock", stock)
    return labelled.map(_stays_text).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows, with None for what JSON can't hold."""
    finite = table.replace([float("inf"), float("-inf")], float("nan"))
    return finite.astype(object).where(finite.notna(), None).to_dict("records")


def tables_json(about: dict[str, Any], results: dict[str, pd.DataFrame], **more: Any) -> str:
    """Return tables as JSON: the summary and the probabilities by name, and the rest as rows."""
    rows = {name: records(table) for name, table in results.items()}
    rows_by_name = {
        "summary": {row.pop("quantity"): row for row in rows.get("summary", [])},
        "probabilities": {x["statement"]: x["probability"] for x in rows.get("probabilities", [])},
    }
    if "kobe_matrix" in rows:
        rows_by_name |= {name: rows[name][0] for name in ("advice", "likely_yield")}
    if "fallback" in rows:
        rows_by_name["fallback"] = rows["fallback"][0]
    return json.dumps(about | rows | rows_by_name | more, indent=2, allow_nan=False)
