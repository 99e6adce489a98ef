"""Plain text for the places where Streamlit reads Markdown: labels, help, buttons and pills."""

import re

_MARKUP = re.compile(r"[\\`*_\[\]<>~#|&]|^[-+=]|(?<=^\d)[.)]|(?<=^\d\d)[.)]")
# Addresses, :emoji: and arrows are found after escapes are read, so a word joiner splits them.
_FOUND_LATER = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=-)(?=-|\\>)", re.IGNORECASE)


def literal(words: str) -> str:
    r"""Markdown that shows exactly these words.

    >>> print(literal("*Schools* [a](b), $5"))
    \*Schools\* \[a\](b), $5

    A lone dollar sign starts no formula. It stays bare, since a screen reader is given the label
    with its backslashes.
    """
    escaped = _MARKUP.sub(r"\\\g<0>", words)
    if words.count("$") > 1:
        escaped = escaped.replace("$", r"\$")
    return _FOUND_LATER.sub("\u2060", escaped)
