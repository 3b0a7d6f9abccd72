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
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}(?:[\x80-\xff][\x40-\x7e]?)+")
# Chinese read as Korean gives syllables too, but seldom those of plants and places.
_USUAL_IN_KOREAN = (
    "가간강경계고공광구기나남내단대도동량력로리명모물바발번부북블사산상서성소속수시식신아안양역열"
    "영온외우원위이인일자장전정제주중지진차청출측태평풍하한해호화"
)
# Windows' code pages for other scripts than Latin, each with what a word looks like in it.
_SCRIPTS = {
    "cp1251": r"[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁ]+",
    "gbk": r"[一-鿿（）℃]+",
    "cp949": rf"(?=.{{0,2}}[{_USUAL_IN_KOREAN}])[가-힣℃]+",
    "cp932": r"[ぁ-ヿ一-鿿（）℃]+",
    "cp950": r"[一-鿿（）℃]+",
    "cp1256": r"[ء-ي]+",
    "cp1253": r"[Ά-Ω]?[ά-ώ]+|[Ά-Ω]+",
    "cp1255": r"[א-ת]+",
}


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a warning if its encoding had to be inferred."""
    warnings = []
    try:
        text = data.decode(_marked_encoding(data))
    except UnicodeDecodeError:
        text, encoding = _decode_legacy(data)
        example = re.search(r"\w{0,12}[^\x00-\x7f][\w ]{0,20}", text[:200_000])
        such = f", such as '{example[0].strip()}'" if example else ""
        warnings.append(
            f"The file is not plain UTF-8 and was read in the encoding {encoding}. Check its names"
            f"{such}; if they are garbled, save it as UTF-8."
        )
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
        # Among thousands of digits, a few names would count for nothing.
        names = b" ".join(
            dict.fromkeys(_FOREIGN_WORD.findall(sample[:-4] if len(data) > len(sample) else sample))
        )
        fitting = [page for page, form in _SCRIPTS.items() if _is_written_in(names, page, form)]
        if re.search(rb"[\xc0-\xdf][\xe0-\xff]{3}", names):  # a capital, then small letters
            fitting = [page for page in fitting if page in ("cp1251", "cp1253")] or fitting
        best = (
            charset_normalizer.from_bytes(names, cp_isolation=fitting).best()
            if len(fitting) != 1
            else None
        )
        encoding = best.encoding if best else fitting[0] if fitting else encoding
    return data.decode(encoding, errors="replace"), encoding


def _is_written_in(names: bytes, page: str, word: str) -> bool:
    try:
        found = re.findall(r"[^\x00-\x7f]+", names.decode(page))
    except UnicodeDecodeError:
        return False
    return sum(bool(re.fullmatch(word, text)) for text in found) >= 0.8 * len(found)
