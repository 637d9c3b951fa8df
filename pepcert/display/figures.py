"""What all figures share: their colours, their panels, and showing in a notebook.

matplotlib is imported with the first figure.
"""

from __future__ import annotations

import io
import numbers
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pepcert.display.terminal import printable
from pepcert.saving import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
COLOURS = (BLUE, RED, GREEN, ORANGE, "#CC79A7", "#56B4E9", "#000000", GREY)


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    # Without this, a notebook shows a figure only after pyplot has been started.
    vars(figure)["_repr_png_"] = partial(picture_of, figure, format="png")
    return figure


def picture_of(figure: Figure, **options: Any) -> bytes:
    figure.savefig(picture := io.BytesIO(), **options)
    return picture.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_atomically(path, picture_of(figure, format=path.suffix[1:].lower(), dpi=130))


def tidy(panel: Axes) -> None:
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)


def plain(text: str) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return printable(text).replace("$", r"\$")


def brief(values: list[Any]) -> list[str]:
    """Each number with as few digits as tell it from the others, and at least three."""

    def text(value: Any, digits: int) -> str:
        is_long = isinstance(value, numbers.Real) and len(str(value)) > 5
        return f"{float(value):.{digits}g}" if is_long and type(value) is not int else str(value)

    tries = ([text(value, digits) for value in values] for digits in range(3, 18))
    return next((t for t in tries if len(set(t)) == len(values)), list(map(str, values)))
