"""From the bytes of a text file to UTF-8 whose lines end in LF or CRLF."""

import codecs
import re
import warnings

from .cells import show

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FIX = "set encoding to the one it was saved in, such as 'cp1250' or 'cp1251', or save it as UTF-8"


def to_utf8(data: bytes, encoding: str | None, file_name: str) -> bytes:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding:
        data = _decode(data, encoding).encode()
    if b"\0" in data:
        raise ValueError("this is not a text table; save it as CSV, TSV, xlsx or JSON Lines")
    if not encoding and not data.isascii():
        data = _from_utf8_or_code_page(data, file_name)
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end-of-file mark that Windows' `copy` appends


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators have a zero high byte in UTF-16, and no other text holds zeros."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) * 10 <= len(data[:4096]):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}; {_FIX}") from None
    except UnicodeDecodeError as error:
        raise _wrong_encoding(data, error, encoding) from None


def _wrong_encoding(data: bytes, error: UnicodeDecodeError, encoding: str) -> ValueError:
    row = data[: error.start].decode(encoding, "replace").count("\n") + 1
    return ValueError(f"row {row} is not {encoding} text; {_FIX}")


def _from_utf8_or_code_page(data: bytes, file_name: str) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        # Western text has its accents one or two at a time, and they do not pair up as valid UTF-8.
        if re.search(rb"[\xc0-\xff]{4}", data) or not data.decode(errors="ignore").isascii():
            raise _wrong_encoding(data, error, "UTF-8") from None
        text = _decode(data, "cp1252")
        nearby = text[max(error.start - 20, 0) : error.start + 20]
        word = next(word for word in re.split(r"[,;\t\r\n]", nearby) if not word.isascii())
        # Code pages agree on digits, so a wrong guess garbles labels but no number.
        warnings.warn(
            f"{file_name} is not UTF-8 and was read as Windows-1252; if {show(word)} looks wrong, {_FIX}",
            stacklevel=7,
        )
        return text.encode()
    return data
