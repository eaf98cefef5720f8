"""Files are read within a size limit, and written whole or not at all."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from symdispatch.base.errors import InputError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe or device has no size, so it is read up to the limit.
            content = b"" if size > limit else file.read((size or limit) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MB for such a file")
    return content


def file_name(text: str) -> str:
    """A user's text as one harmless part of a path."""
    return "".join(c if c.isalnum() or c in "-_" else "_" for c in text[:60]) or "_"


def check_folder(folder: Path) -> None:
    """Fail before long work, and not after it, if its results could not be written here."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, and a folder is needed")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: cannot be written: permission denied")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write; it takes the place of `path` only if the block succeeds."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            if Path(path).is_dir():
                raise InputError(f"{path}: is a folder; give the name of a file to write")
            yield Path(path)  # a device or pipe, such as /dev/stdout, must not be replaced
            return
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".{target.stem}.{os.urandom(4).hex()}.tmp{target.suffix}")
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together: none is replaced until all have been written."""
    with ExitStack() as stack:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            stack.enter_context(replacing(path)).write_bytes(data)


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write one file, as UTF-8 if it is text."""
    write_files({Path(path): content})
