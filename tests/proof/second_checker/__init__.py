"""A checker that knows only docs/file-format.md, and shares no code with pepcert.

`check` takes a parsed file, and raises AssertionError if it is invalid. Each module follows some
sections of the page. A new format needs a shape, a function that checks it, and an entry here.
"""

from .absolute_theorems import check_absolute_theorem
from .divergence import check_divergence
from .rates import check_cycle, check_rate
from .theorems import check_theorem
from .worst_cases import check_worst_case

FORMATS = {
    "pepcert-certificate/1": check_worst_case,
    "pepcert-certificate/2": check_worst_case,
    "pepcert-certificate/3": check_worst_case,
    "pepcert-rate/1": check_rate,
    "pepcert-rate/2": check_rate,
    "pepcert-cycle/1": check_cycle,
    "pepcert-cycle/2": check_cycle,
    "pepcert-divergence/1": check_divergence,
    "pepcert-theorem/1": check_theorem,
    "pepcert-theorem/2": check_absolute_theorem,
}


def check(document):
    assert str(document.get("format")) in FORMATS, "an unknown format"
    FORMATS[document["format"]](document)
