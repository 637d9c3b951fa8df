"""Export three of the audit's theorems to reports/lean/: python reports/lean.py"""

from pathlib import Path

import pepcert as pc

HERE = Path(__file__).parent

for name in ("fgm-gap-all-n", "ms-gap-all-n", "ogm-gap-all-n"):
    pc.write_proof(HERE / "audit" / f"{name}.json").save(HERE / "lean" / f"{name}.lean")
