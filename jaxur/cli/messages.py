"""What the commands say on standard error: short, plain, and in terms of their flags."""

import re
import sys
from collections.abc import Collection

from jaxur.inference.display import visible

_LONGEST = 900  # characters
_QUOTED = r"""((?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def in_flags(message: str, arguments: Collection[str]) -> str:
    """Rewrite a message with a flag for each of the library's ``arguments``.

    Quoted names stay as they are.
    """

    def flag(match: re.Match[str]) -> str:
        name, given = match["name"], match["sign"] is not None
        leads = re.search(r"(^|: )$", match.string[: match.start()]) and match["must"] is not None
        if name not in arguments or not (given or leads or "_" in name):
            return match[0]
        value = " " * bool(given and re.match(r"\w", match.string[match.end() :]))
        return f"--{name.replace('_', '-')}{value}"

    parts = re.split(_QUOTED, re.sub(r" \(see \.[\w.]+\)", "", message))
    for i in range(0, len(parts), 2):
        text = re.sub(
            r"(?<![\w/.\\-])(?P<name>[a-z_]+)(?:(?P<sign>=)|(?=(?P<must> must))?)(?![/.]\w)",
            flag,
            parts[i],
        )
        text = re.sub(r"(?<![\w-])y(?= must| is | has |:)", "the table", text)
        parts[i] = text + " " * (parts[i].endswith("=") and i + 1 < len(parts))
    return "".join(parts).replace("pvalue None", "pvalue none")


def of_error(error: BaseException) -> str:
    """Return the text to show for an exception."""
    if isinstance(error, OSError) and error.strerror:
        named = error.filename is not None
        return (
            f"cannot open {error.filename}: {error.strerror.lower()}" if named else error.strerror
        )
    return str(error) or (
        "there is not enough memory" if isinstance(error, MemoryError) else repr(error)
    )


def say(message: str, arguments: Collection[str] = ()) -> None:
    text = "\n  ".join(map(visible, in_flags(message, arguments).split("\n  ")))
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST - 250]} ... {text[-240:]}"
    print("jaxur:", text, file=sys.stderr)
