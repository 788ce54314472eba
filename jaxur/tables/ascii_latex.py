"""LaTeX in ASCII, for output that is not in the UTF-8 which LaTeX expects. It needs no package."""

import re
import unicodedata

_ABOVE = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c",
        "`'^~=u.\"rHv",
        strict=True,
    )
)
_ACCENTS = _ABOVE | {"\u0323": "d", "\u0327": "c", "\u0331": "b"}
_LETTERS = dict(
    zip("ßæÆœŒøØłŁ\u0131", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True)
)


def _spelled(match: re.Match[str]) -> str:
    if match[0] in _LETTERS:
        return rf"{{\{_LETTERS[match[0]]}}}"
    letter, *accents = list(unicodedata.normalize("NFD", match[0]))
    if not (letter.isascii() and letter.isalpha() and set(accents) <= set(_ACCENTS)):
        return r"\textbackslash{}" + match[0].encode("unicode_escape").decode()[1:]
    if letter in "ij" and set(accents) & set(_ABOVE):
        letter = "\\" + letter  # without its dot
    for accent in accents:
        letter = rf"\{_ACCENTS[accent]}{{{letter}}}"
    return letter


def in_ascii(latex: str) -> str:
    """Write accented letters as LaTeX's commands, and other characters beyond ASCII by number."""
    return re.sub(r"[^\x00-\x7f]", _spelled, unicodedata.normalize("NFC", latex))
