"""A file's bytes, and its text in whatever encoding it was saved. No numerical library is imported here."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from iouc import checks, limits
from iouc.errors import ArgumentError, DataError, warn

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0x80 + place: bytes([0x80 + place]).decode("cp1252", "ignore") or "\ufffd" for place in range(32)}
_BLOCK = 1 << 24


@dataclass(frozen=True)
class Decoded:
    """Text whose lines end in ``\\n``. It is `guessed` if it is in a code page, which a file does not name."""

    text: str
    guessed: bool = False


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32. Any other is read as Windows-1252, with a warning."""
    decoded = decode(read_bytes(path), str(path), encoding)
    if decoded.guessed and (found := re.search(r"(?m)^.*[^\x00-\x7f].*$", decoded.text)):
        line = decoded.text.count("\n", 0, found.start()) + 1
        warn(
            f"{path} is not in UTF-8, so it was read as Windows-1252, which makes line {line} "
            f"{found[0].strip()[:80]!r}. If that is wrong, save the file as UTF-8."
        )
    return decoded.text


def as_path(path: FilePath) -> Path:
    """`path` as a Path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        shown = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise ArgumentError(f'A file is named by its path, such as "data.csv", not by {shown}.')
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on Excel's "~$book.xlsx")


def read_bytes(path: FilePath) -> bytes:
    """The content of a file of at most `limits.FILE_BYTES`."""
    file = as_path(path)
    try:
        if file.is_dir():
            raise DataError(f"{path} is a folder. Name a file in it.")
        refuse_large(file.stat().st_size, str(path))
        blocks, size = [], 0
        with file.open("rb") as stream:
            # A pipe has no size until it has been read.
            while block := stream.read(_BLOCK):
                blocks.append(block)
                refuse_large(size := size + len(block), str(path))
        return b"".join(blocks)
    except (FileNotFoundError, NotADirectoryError):
        raise DataError(_missing(file)) from None
    except OSError as error:
        raise DataError(
            f"{path} cannot be read: {error.strerror}. Check its permissions, and close any program that has it open."
        ) from None


def refuse_large(size: int, what: str) -> None:
    """Raise a `DataError` if `size` bytes are beyond the limit."""
    if size > limits.FILE_BYTES:
        raise DataError(
            f"{what} is larger than the limit of {limits.FILE_BYTES:,} bytes. "
            "Save only the columns that you need, or a sample of the rows."
        )


def _missing(file: Path) -> str:
    try:
        near = checks.suggestion(file.name, (entry.name for entry in file.parent.iterdir()))
    except OSError:
        return f"{file} was not found: there is no folder {file.parent.absolute()}. Correct the path."
    return f"{file} was not found in {file.parent.absolute()}.{near or ' Correct the path.'}"


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """The text of the file `name`. A byte-order mark outranks `encoding`, since it cannot be mistaken."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    guessed = False
    try:
        text = data.decode(codec or "utf-8")
    except (LookupError, TypeError):
        raise ArgumentError(f'Unknown encoding {encoding!r}. Use a name such as "utf-8" or "cp1251".') from None
    except UnicodeError as error:
        if codec:
            way_out = "Save it again as UTF-8." if marked else "Give the encoding that it was saved in."
            where = f" (at byte {error.start:,})" if isinstance(error, UnicodeDecodeError) else ""
            raise DataError(f"{name} is not valid {codec} text{where}. {way_out}") from None
        text, guessed = _western(data), True
    if "\0" in text:
        raise DataError(f"{name} is not a text file, or it is damaged: it holds null bytes. Save it again as UTF-8.")
    if "\r" in text:
        # Python's csv module, used carelessly on Windows, ends each line in \r\r\n.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.lstrip("\ufeff").removesuffix("\x1a"), guessed)


def _western(data: bytes) -> str:
    """Windows-1252; or, where most of the accents are valid UTF-8, that with a few stray bytes in Windows-1252."""
    mixed = data.decode("utf-8", "surrogateescape")
    strays, valid = (len(re.findall(kind, mixed[:1_000_000])) for kind in ("[\udc80-\udcff]", "[\x80-\ud7ff]"))
    if valid > 2 * strays:
        return mixed.translate({0xDC00 + byte: _WESTERN.get(byte, chr(byte)) for byte in range(0x80, 0x100)})
    return data.decode("latin-1").translate(_WESTERN)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators in UTF-16 have a null in every other byte, which no other text has."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= min(len(data), 4096) / 8 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
