"""The files that each evaluation's folder starts with."""

import codecs
import fnmatch
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE, detect_encoding

MOST_FILES = 10_000
LARGEST_TEXT = 256 * MEGABYTE
# Opening a template in an editor must not make it another study.
_LITTER = (".git", ".DS_Store", "__pycache__", "*~", ".*.sw?", ".#*", "#*#")
_HEAD = 8192


@dataclass(frozen=True)
class Text:
    """A text file that is written back in its own encoding, with its own line ends."""

    content: str
    encoding: str


class Template:
    """The study's `template`: its files, and what its folders hold. Names are relative to the job's folder."""

    def __init__(self, setup: Setup) -> None:
        self.folders: list[Path] = []
        self.files: dict[Path, Path] = {}
        """Each name's original, as in `links`."""
        self.links: dict[Path, Path] = {}
        self._setup = setup
        for given in setup.table.templates:
            path = setup.folder / given
            if not path.exists():
                raise InputError(
                    f"evaluator.template: there is no {given}. Paths are relative to the study file."
                )
            if setup.folder.resolve().is_relative_to(path.resolve()):
                raise InputError(
                    f"evaluator.template: {given} holds the study too. "
                    'Give it a folder of its own, or list its files, as in ["a.geo", "b.inp"].'
                )
            try:
                self._take_in([path] if path.is_file() else sorted(path.iterdir()), Path())
            except OSError as error:
                raise InputError(f"evaluator.template: {error.filename}: {error.strerror}.") from None

    def add(self, name: Path) -> None:
        """Takes in a file beside the study."""
        self.folders += [folder for folder in reversed(name.parents[:-1]) if folder not in self.folders]
        self.files[name] = self._setup.folder / name

    def remove(self, is_unwanted: Callable[[Path], bool]) -> None:
        self.files = {name: path for name, path in self.files.items() if not is_unwanted(name)}
        self.links = {name: path for name, path in self.links.items() if not is_unwanted(name)}

    def check(self) -> None:
        table = self._setup.table
        for given in table.templates:
            if self._setup.jobs.resolve().is_relative_to((self._setup.folder / given).resolve()):
                raise InputError(f"evaluator.template: {given} holds the run's folder. Choose another --out.")
        for pattern in table.link:
            if not any(_matches(link, pattern) for link in self.links):
                raise InputError(
                    f"evaluator.link: nothing in {', '.join(table.templates)} matches {pattern}."
                )

    def original(self, name: str | Path) -> Path | None:
        """Where a file of the job's folder comes from, if it is copied or linked."""
        path = Path(name)
        linked = (to / path.relative_to(link) for link, to in self.links.items() if path.is_relative_to(link))
        return self.files.get(path) or next(linked, None)

    def has(self, name: str) -> bool:
        return Path(name) in self.folders or self.original(name) is not None

    def display_name(self, path: Path) -> str:
        """An original, as the study's author knows it."""
        folder = self._setup.folder
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)

    def linked_files(self) -> list[Path]:
        return [*self.links.values(), *(path for link in self.links.values() for path in link.rglob("*"))]

    def sources(self) -> dict[str, Path]:
        return {self.display_name(path): path for path in (*self.files.values(), *self.linked_files())}

    def texts(self) -> Iterator[tuple[Path, Text]]:
        for name, path in self.files.items():
            try:
                if text := read_template_text(path, self.display_name(path)):
                    yield name, text
            except OSError as error:
                raise InputError(f"{self.display_name(path)}: cannot be read: {error.strerror}.") from None

    def lay_out(self, folder: Path, filled: Callable[[Path], bytes | None]) -> None:
        """`filled` gives the content of each file that is not just copied."""
        for name in self.folders:
            (folder / name).mkdir()
        for name, path in self.links.items():
            (folder / name).symlink_to(path)
        for name, path in self.files.items():
            if (content := filled(name)) is None:
                shutil.copyfile(path, folder / name)
            else:
                (folder / name).write_bytes(content)
            (folder / name).chmod(path.stat().st_mode | stat.S_IWUSR)

    def _take_in(self, paths: Iterable[Path], within: Path) -> None:
        for path in paths:
            name = within / path.name
            if any(fnmatch.fnmatchcase(path.name, pattern) for pattern in _LITTER):
                continue
            if len(self.files) + len(self.folders) >= MOST_FILES:
                raise InputError(
                    f"evaluator.template: has more than {MOST_FILES:,} files to copy. Name some folders in link."
                )
            if name in self.files or name in self.links or (name in self.folders and not path.is_dir()):
                raise InputError(
                    f"evaluator.template: two of its entries give a {name}. "
                    f"Leave out or rename {self.display_name(path)}."
                )
            if any(_matches(name, pattern) for pattern in self._setup.table.link):
                self.links[name] = path
            elif stat.S_ISDIR(mode := path.stat().st_mode):
                self.folders += [name] if name not in self.folders else []
                self._take_in(sorted(path.iterdir()), name)
            elif stat.S_ISREG(mode):
                self.files[name] = path


def _matches(name: Path, pattern: str) -> bool:
    return fnmatch.fnmatchcase(str(name), str(Path(pattern)))


def read_template_text(path: Path, display_name: str) -> Text | None:
    """None for a binary file."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
        encoding = detect_encoding(head) or "utf-8"
        if encoding in ("utf-16", "utf-32"):
            # Naming the byte order keeps the mark as a character, so that it is written back as it was.
            encoding += "-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be"
        if "\0" in head.decode(encoding, errors="ignore"):
            return None
        if path.stat().st_size > LARGEST_TEXT:
            raise InputError(
                f"{display_name}: too large to search for placeholders (over {LARGEST_TEXT // MEGABYTE} MB). "
                "Name it in evaluator.link."
            )
        data = head + file.read()
    try:
        return Text(data.decode(encoding), encoding)
    except UnicodeDecodeError:
        # Whatever the code page really is, its bytes come back unchanged.
        return Text(data.decode("cp1252", "surrogateescape"), "cp1252") if encoding == "utf-8" else None
