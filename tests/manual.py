"""Read the manual's examples, and hold a program's output against them."""

import re

from commands import REPOSITORY


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def assert_prints(output, shown):
    printed = iter(output.splitlines())
    for line in shown.splitlines():
        assert line == "..." or line in printed, f"{line!r} is not next in\n{output}"


def example_script(number):
    (script,) = REPOSITORY.glob(f"examples/{number}-*.sh")
    return script


def assert_example_is_as_shown(number, output, folder):
    page = (REPOSITORY / "docs/examples.md").read_text()
    section = re.search(rf"^## {number}\. .*?(?=^## |\Z)", page, re.M | re.S)[0]
    (commands,), (shown,) = blocks(section, "sh"), blocks(section, "text")
    assert_prints(example_script(number).read_text(), commands)
    assert_prints(output, shown)
    pictures = re.findall(r"\(images/example-(.*?)\)", section)
    assert sorted(pictures) == sorted(set(re.findall(r"\S+\.png", commands)))
    assert all((folder / name).stat().st_size > 10_000 for name in pictures)
