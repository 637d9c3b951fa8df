"""The containers of NumPy, SciPy and pandas, without importing them."""

from typing import Any


def as_lists(given: Any) -> Any:
    """An array, a matrix, a series or a table as nested lists. Anything else stays as it is."""
    for unwrap in ("toarray", "to_numpy", "getA"):
        given = getattr(given, unwrap)() if hasattr(type(given), unwrap) else given
    return [*map(as_lists, given)] if getattr(given, "ndim", 0) else given
