"""Tables for other programs and for terminals, in which the user's names stay text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from math import isfinite
from typing import Any


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV. An apostrophe goes before text that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def finite(value: Any) -> Any:
    """Return None for NaN and infinity, which JSON lacks, and anything else as it is."""
    return None if isinstance(value, float) and not isfinite(value) else value


def one_line(text: str) -> str:
    """Keep line breaks and terminal escapes in names and messages off the screen."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    runs = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + cell if runs else cell
