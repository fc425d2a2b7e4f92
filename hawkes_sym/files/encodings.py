"""Text files as people save them: in any usual encoding, with any line ends."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from hawkes_sym.errors import HawkesError, TooLargeError, brief

MAX_BYTES = 200_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: What Windows-1252 makes of another alphabet, of a double-byte code page, and of UTF-8 with a stray byte.
_MISREAD = re.compile(
    r"[À-ÿ]{3,}|[¡-¿]{2,}|[ÂÃÎÏ][¡-¿]|[‚ƒˆ‰‹†‡˜›][!-~¡-ÿ]|[€‚-›ŒœŠšŽžŸ¡-ÿ]{4,}|[¡-¯][À-ÿ]|[À-ÿ][¡-¯]|\w[³¹¥£¯¿¼½¾][a-z]"
)


def _remedy(data: bytes) -> str:
    example = "cp1251"
    with suppress(UnicodeError):
        example = (
            "cp932" if re.search("[ぁ-ヿ一-鿿]", data.decode("cp932")) and re.search(b"[\x81-\x9f]", data) else example
        )
    return f'save the file as UTF-8, or give its encoding, as in encoding="{example}" (--encoding {example})'


_noted: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)


@contextmanager
def noting_files() -> Iterator[None]:
    """Within this, `files_read` lists every file that was read."""
    token = _noted.set([])
    try:
        yield
    finally:
        _noted.reset(token)


def files_read() -> list[Path]:
    noted = _noted.get()
    return [] if noted is None else noted


def read_text(path: Path, encoding: str | None = None, most: int = MAX_BYTES) -> str:
    """The file's text, with plain line ends and spaces. Without a mark it is UTF-8, or else Windows-1252."""
    files_read().append(path)
    try:
        if not path.is_file():
            raise HawkesError(f"{path}: there is no such file; check the path")
        if path.stat().st_size > most:
            raise TooLargeError(f"{path}: is past the limit of {most} bytes; give its contents as arrays")
        data = path.read_bytes()
    except OSError as error:
        raise HawkesError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) // 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for name in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
            break
        except UnicodeError as error:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        except LookupError:
            raise HawkesError(f'encoding={brief(name)} is not known; give one such as "cp1251"') from None
    else:
        raise HawkesError(f"{path}, line {line}: is not text in {'UTF-8 or ' * (not marked)}{name}; {_remedy(data)}")
    if name == "cp1252" and encoding is None and (run := _MISREAD.search(text)):
        line = text.count("\n", 0, run.start()) + 1
        raise HawkesError(f"{path}, line {line}: the code page is ambiguous at {run[0]!r}; {_remedy(data)}")
    text = (
        re.sub("\r*\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    ).rstrip("\x1a\x00")
    if text.isascii():
        return text
    return re.sub("[\u00a0\u202f]", " ", re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", text)))
