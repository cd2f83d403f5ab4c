"""Read the manual's examples, and hold a program's output against them."""

import operator
import re

import pytest
from commands import REPOSITORY


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def words_and_numbers(line):
    parts = re.split(r"(\d[\d,]*\.?\d*)", " ".join(line.split()))
    return parts[::2], [float(number.replace(",", "")) for number in parts[1::2]]


def is_nearly(line, shown):
    """A search stops near the top, at a place that depends on the processor's rounding."""
    (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (line, shown))
    return words == shown_words and numbers == pytest.approx(shown_numbers, rel=5e-3)


def assert_prints(output, shown, *, is_a_fit=False):
    printed, matches = iter(output.splitlines()), is_nearly if is_a_fit else operator.eq
    for line in shown.splitlines():
        is_next = line == "..." or any(matches(one, line) for one in printed)
        assert is_next, f"{line!r} is not next in\n{output}"


def example_script(number):
    (script,) = REPOSITORY.glob(f"examples/{number}-*.sh")
    return script


def assert_example_is_as_shown(number, output, folder):
    page = (REPOSITORY / "docs/examples.md").read_text()
    section = re.search(rf"^## {number}\. .*?(?=^## |\Z)", page, re.M | re.S)[0]
    (commands,), (shown,) = blocks(section, "sh"), blocks(section, "text")
    assert_prints(example_script(number).read_text(), commands)
    assert_prints(output, shown, is_a_fit=commands.split()[1] in ("fit", "dfe"))
    pictures = re.findall(r"\(images/example-(.*?)\)", section)
    assert sorted(pictures) == sorted(set(re.findall(r"\S+\.png", commands)))
    assert all((folder / name).stat().st_size > 10_000 for name in pictures)
