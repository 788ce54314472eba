"""Text of any encoding as UTF-8.

A table has few words, often in its header alone, and that is too little for a statistical detector.
So an encoding is chosen only if it alone makes ordinary letters of every byte.
"""

import codecs
import re

from jaxur.data.files.reading import Reading, counted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# For each, the two-byte codes of its punctuation and of the characters in everyday use.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x87-\x98][\x40-\xfc]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
}
_UPPER, _LOWER = "\u0401-\u042f\u0490", "\u0430-\u045f\u0491"
_CYRILLIC = re.compile(f"[{_UPPER}]?[{_LOWER}]+|[{_UPPER}]+")
_NO_TABLE = "it is not a text table, a workbook, a Stata file or a Parquet file"


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_western(sample: bytes) -> bool:
    """Whether its accents stand alone or in pairs, and no sign stands inside a word."""
    high = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x81-\x95\x98-\x9f\xa1-\xff]{3,}", sample)))
    odd = (
        rb"[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d][\x40-\xff]|[a-z][\xa3\xa5\xb1\xb3\xb9\xbe\xbf][a-z]"
    )
    alone = re.findall(rb"(?<![A-Za-z\x80-\xff])[\xb0-\xff]{2}(?![A-Za-z\x80-\xff])", sample)
    return in_runs + 2 * len(alone) + 3 * len(re.findall(odd, sample)) <= high / 2


def _fits(sample: bytes, encoding: str) -> bool:
    if (text := _decoded(sample, encoding)) is None:
        return False
    if encoding == "cp1251":
        words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
        signs = re.findall(r"[^\w\x00-\x7f\xa0«»№°\u2013\u2014]", text)
        sound = sum(len(word) for word in words if _CYRILLIC.fullmatch(word))
        return sound > 0.9 * (sum(map(len, words)) + 3 * len(signs))
    letters = [own.encode(encoding) for own in text if not own.isascii()]
    share = 1 if encoding == "cp949" else 0.9
    return sum(bool(re.fullmatch(_EVERYDAY[encoding], c)) for c in letters) >= share * len(letters)


def _legacy(data: bytes) -> str:
    lines = (found[0] for found in re.finditer(rb"(?m)^[^\n\x80-\xff]*[\x80-\xff].*", data))
    sample = b"\n".join(dict.fromkeys(line for line, _ in zip(lines, range(2000), strict=False)))
    if _is_western(sample):
        return "cp1252" if _decoded(data, "cp1252") is not None else "latin-1"
    fitting = [encoding for encoding in (*_EVERYDAY, "cp1251") if _fits(sample, encoding)]
    # Korean is always valid Chinese. Chinese is valid Korean for half of its characters.
    if "cp949" in fitting and len(set(sample.decode("cp949")) - set(map(chr, range(128)))) >= 6:
        fitting = [own for own in fitting if own not in ("gbk", "big5")]
    if "gbk" in fitting and "big5" in fitting and "cp949" not in fitting:
        fitting.remove("big5")
    if len(fitting) != 1:
        likely = " or ".join(fitting or ["cp1250", "cp1252", "cp1253", "euc-jp"])
        raise ValueError(f"its text is not UTF-8; give encoding=, such as {likely}")
    return "gb18030" if fitting == ["gbk"] else fitting[0]


def _found(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if re.search(rb"\d\0[\d.,;\t]\0|[\r\n]\0[^\0]\0", data[:4000]):
        return "utf-16-be" if data[:4000:2].count(0) > data[1:4000:2].count(0) else "utf-16-le"
    if re.search(rb"[\x01-\x08]", data[: 2**16]):
        raise ValueError(_NO_TABLE)
    return "utf-8" if data.isascii() or _decoded(data, "utf-8") is not None else _legacy(data)


def _without_nuls(data: bytes, reading: Reading) -> bytes:
    """Remove the NUL bytes with which databases pad names, and which some files end in."""
    if b"\0" not in data:
        return data
    if within := re.search(rb"(?<![^\s,;|\"])[-+]?[\d.]+\0+[\d.]", data):
        row = data.count(b"\n", 0, within.start()) + 1
        raise ValueError(f"row {row} has a NUL byte within a number, so the file is damaged")
    reading.notes.append(f"left out {counted(data.count(0), 'NUL byte')}")
    return data.replace(b"\0", b"")


def as_utf8(data: bytes, reading: Reading) -> bytes:
    """With plain line ends, or those of Windows."""
    encoding = reading.encoding or _found(data)
    if encoding != "utf-8" or reading.encoding:
        try:
            data = data.decode(encoding).removeprefix("\ufeff").encode()
        except LookupError:
            raise ValueError(f"encoding must be a name such as cp1251; got {encoding!r}") from None
        except UnicodeError:
            unsure = f"its text is not {encoding}; give another with encoding="
            raise ValueError(
                _NO_TABLE if b"\0" in data and not reading.encoding else unsure
            ) from None
    if re.search(rb"[\x01-\x08]", data[: 2**16]):
        raise ValueError(_NO_TABLE)
    data = _without_nuls(data, reading)
    reading.source.append(f"text in {encoding}")
    if not (reading.encoding or encoding.startswith("utf")):
        guessed = reading.notes if encoding == "cp1252" else reading.doubts
        guessed.append(f"took the text for {encoding} (else give encoding=)")
    return (data if b"\n" in data else data.replace(b"\r", b"\n")).rstrip(b"\x1a")
