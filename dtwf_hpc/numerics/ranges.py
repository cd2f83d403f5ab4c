"""Arithmetic on runs of consecutive indices."""


def overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(min(first.stop, second.stop), start))


def within(part: range, whole: range) -> slice:
    """Where ``part`` lies in an array that holds ``whole``."""
    return slice(part.start - whole.start, part.stop - whole.start)


def pieces(whole: range, length: int) -> list[range]:
    return [whole[start : start + length] for start in range(0, len(whole), length)]
