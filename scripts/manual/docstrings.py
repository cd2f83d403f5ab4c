"""Docstrings are written for `help()`. This gives their parts the headings that the site knows."""

import re

import griffe

_DOCTEST = re.compile(r"^>>> .*", re.M | re.S)


class KnownHeadings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            text = obj.docstring.value.replace("Every computation also takes:", "Keyword Args:")
            obj.docstring.value = _DOCTEST.sub(r"```pycon\n\g<0>\n```", text)
