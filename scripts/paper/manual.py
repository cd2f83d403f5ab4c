"""Renew the generated parts of the manual."""

import re
import shutil
from pathlib import Path

from scripts.paper.checks import Check, markdown


def update_manual(docs: Path, sections: dict[str, list[Check]], pictures: Path) -> None:
    """Each section replaces what lies between its two comments in paper.md."""
    page = docs / "paper.md"
    text = page.read_text(encoding="utf-8")
    for name, checks in sections.items():
        between = rf"(?s)(?<=<!-- {name} -->\n).*(?=<!-- end of {name} -->)"
        text = re.sub(between, f"\n{markdown(checks)}\n\n", text)
    page.write_text(text, encoding="utf-8")
    shutil.copytree(pictures, docs / "images", dirs_exist_ok=True)
