"""Let one flag take several files, as a shell's pattern gives them."""

import click


class CommandWithFileLists(click.Command):
    """Reads ``--bootstraps a b`` as ``--bootstraps a --bootstraps b``, which is all click knows."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {
            flag
            for option in self.params
            if option.multiple and isinstance(option.type, click.Path)
            for flag in option.opts
        }
        return super().parse_args(ctx, _with_repeated_flags(args, flags))


def _with_repeated_flags(words: list[str], flags: set[str]) -> list[str]:
    """
    >>> _with_repeated_flags(["data", "--files", "a", "b", "-n", "4"], {"--files"})
    ['data', '--files', 'a', '--files', 'b', '-n', '4']
    """
    repeated: list[str] = []
    open_flag = None
    for word in words:
        if word.startswith("-"):
            open_flag = word if word in flags else None
        elif open_flag and repeated[-1] != open_flag:
            repeated.append(open_flag)
        repeated.append(word)
    return repeated
