"""Bytes to text, whichever way the file was saved."""

import codecs
import re

import charset_normalizer

from dustline.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_CODE_FENCE = re.compile(r"\A\s*```\w*|```\s*\Z")


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a warning if its encoding had to be inferred."""
    warnings = []
    try:
        text = data.decode(_marked_encoding(data))
    except UnicodeDecodeError:
        text, encoding = _decode_legacy(data)
        warnings.append(f"The file is not plain UTF-8 and was read as {encoding}. Check its names.")
    # A logger that loses power pads its file with zero bytes; DOS tools end theirs with Ctrl-Z.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if len(_CONTROL.findall(text[:4096])) > 2:
        raise InputError("The file is not text, nor any other kind of file that can be read here.")
    if text.lstrip().startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if not text.strip():
        raise InputError("The file is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "\ufffd"), warnings


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if start[1::2].count(0) > len(start) / 3:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 3 else "utf-8"


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Western text has lone high bytes (µ, °, é), too few to judge; other scripts have runs."""
    sample = data[:200_000]
    if _marked_encoding(data) != "utf-8":
        raise InputError("The file is cut short or damaged: its UTF-16 or UTF-32 text is broken.")
    partly = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", partly)) > partly.count("\ufffd"):
        escaped = data.decode(errors="surrogateescape")
        return escaped.translate(_STRAY_BYTES), "UTF-8 with stray cp1252 letters"
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", sample):
        best = charset_normalizer.from_bytes(sample[: sample.rfind(b"\n")]).best()
        encoding = best.encoding if best else encoding
    return data.decode(encoding, errors="replace"), encoding
