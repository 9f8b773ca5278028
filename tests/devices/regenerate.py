"""Rewrites what is generated from the built-in models: `dbc/`, and the reference in `docs/devices/`.

Run it after `cargo build`, as `python tests/devices/regenerate.py`.
"""

import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from support import ROOT, canmill

PAGES = sorted((ROOT / "docs" / "devices").glob("*.md"))
GENERATED = re.compile(r"(<!-- canmill devices (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def fresh(page):
    """A page's text, with the command's present output between each pair of markers."""

    def fill(match):
        return f"{match[1]}\n{canmill('devices', match[2], encoding='utf-8').stdout}\n{match[3]}"

    return GENERATED.sub(fill, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    canmill("dbc", "-o", ROOT / "dbc")
    for page in PAGES:
        page.write_text(fresh(page), encoding="utf-8", newline="\n")
