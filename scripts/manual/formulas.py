"""Formulas become MathML as the site is built, so that reading it needs no script or network."""

import html
import re

from latex2mathml.converter import convert

# As pymdownx.arithmatex marks them.
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def _typeset(formula: re.Match[str]) -> str:
    tag, latex = formula.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"{unknown[0]} can't be typeset, in the formula {latex}")
    return f'<{tag} class="arithmatex" style="padding-block: 0.3em">{mathml}</{tag}>'


def on_page_content(content: str, **_: object) -> str:
    return _FORMULA.sub(_typeset, content)
