"""Whether an answer still holds all that the release said. It may say more."""

import io

import pandas as pd


def what_is_lost(question, then, now):
    """Nothing, or a description. A question ends in the form of its answer."""
    if now is None:
        return "There is no answer."
    form = question.rpartition(": ")[2]
    compare = {"exit status": _status, "csv": _table, "text": _text, "names": _names}[form]
    return compare(then, now)


def _status(then, now):
    return None if now == then else f"It was {then}, and is {now}."


def _names(then, now):
    return ", ".join(sorted(set(then.splitlines()) - set(now.splitlines()))) or None


def _table(then, now):
    """The same rows, perhaps with more columns. The last bits may differ between processors."""
    if not now:
        return "There is no table."
    old, new = (pd.read_csv(io.StringIO(text)) for text in (then, now))
    if missing := [name for name in old if name not in new]:
        return f"The columns {missing} are gone."
    try:
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-9, atol=1e-12)
    except AssertionError as difference:
        return str(difference)
    return None


def _text(then, now):
    """The same lines in the same order, perhaps with more lines, and more words in them."""
    lines = iter(now.splitlines())
    for old in filter(str.strip, then.splitlines()):
        if not any(_within(old, new) for new in lines):
            return f"The line\n{old}\nis not in\n{now}"
    return None


def _within(old, new):
    words = iter(_words(new))
    return all(word in words for word in _words(old))


def _words(line):
    return [word.rstrip(".,;:") for word in line.split()]
