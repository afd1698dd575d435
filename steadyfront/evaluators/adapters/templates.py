"""The files that each evaluation's folder starts with."""

import codecs
import fnmatch
import shutil
import stat
from collections.abc import Callable, Iterator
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
    """The study's `template`: a folder, one file, or nothing. Paths are relative to the job's folder."""

    def __init__(self, setup: Setup) -> None:
        given = setup.table.template
        path = setup.folder / (given or "")
        self.root = path.parent if path.is_file() else path
        self.folders: list[Path] = []
        self.files: list[Path] = []
        self.links: list[Path] = []
        self._setup = setup
        if given is None:
            return
        if not path.exists():
            raise InputError(
                f"evaluator.template: there is no {given}. Paths are relative to the study file."
            )
        if setup.folder.resolve().is_relative_to(path.resolve()):
            raise InputError(f"evaluator.template: {given} holds the study too. Give it a folder of its own.")
        try:
            self._take_in([path] if path.is_file() else sorted(path.iterdir()))
        except OSError as error:
            raise InputError(f"evaluator.template: {error.filename}: {error.strerror}.") from None

    def check(self) -> None:
        table = self._setup.table
        if table.template and self._setup.jobs.resolve().is_relative_to(
            (self._setup.folder / table.template).resolve()
        ):
            raise InputError(
                f"evaluator.template: {table.template} holds the run's folder. Choose another --out."
            )
        for pattern in table.link:
            if not any(_matches(link, pattern) for link in self.links):
                raise InputError(f"evaluator.link: nothing in {table.template} matches {pattern}.")

    def has(self, name: str) -> bool:
        path = Path(name)
        return path in self.files or path in self.folders or any(map(path.is_relative_to, self.links))

    def shown(self, name: Path) -> str:
        """As the study's author knows the file."""
        path, folder = self.root / name, self._setup.folder
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)

    def sources(self) -> dict[str, Path]:
        linked = [
            path.relative_to(self.root) for link in self.links for path in (self.root / link).rglob("*")
        ]
        return {self.shown(name): self.root / name for name in (*self.files, *self.links, *linked)}

    def texts(self) -> Iterator[tuple[Path, Text]]:
        for name in self.files:
            try:
                if text := _read_text(self.root / name, self.shown(name)):
                    yield name, text
            except OSError as error:
                raise InputError(f"{self.shown(name)}: cannot be read: {error.strerror}.") from None

    def lay_out(self, folder: Path, filled: Callable[[Path], bytes | None] = lambda name: None) -> None:
        """`filled` gives the content of each file that is not just copied."""
        for name in self.folders:
            (folder / name).mkdir()
        for name in self.links:
            (folder / name).symlink_to(self.root / name)
        for name in self.files:
            if (content := filled(name)) is None:
                shutil.copyfile(self.root / name, folder / name)
            else:
                (folder / name).write_bytes(content)
            (folder / name).chmod((self.root / name).stat().st_mode | stat.S_IWUSR)

    def _take_in(self, paths: list[Path]) -> None:
        for path in paths:
            name = path.relative_to(self.root)
            if any(fnmatch.fnmatchcase(path.name, pattern) for pattern in _LITTER):
                continue
            if len(self.files) + len(self.folders) >= MOST_FILES:
                raise InputError(
                    f"evaluator.template: has more than {MOST_FILES:,} files to copy. Name some folders in link."
                )
            if any(_matches(name, pattern) for pattern in self._setup.table.link):
                self.links.append(name)
            elif stat.S_ISDIR(mode := path.stat().st_mode):
                self.folders.append(name)
                self._take_in(sorted(path.iterdir()))
            elif stat.S_ISREG(mode):
                self.files.append(name)


def _matches(name: Path, pattern: str) -> bool:
    return fnmatch.fnmatchcase(str(name), str(Path(pattern)))


def _read_text(path: Path, shown: str) -> Text | None:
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
                f"{shown}: too large to search for placeholders (over {LARGEST_TEXT // MEGABYTE} MB). "
                "Name it in evaluator.link."
            )
        data = head + file.read()
    try:
        return Text(data.decode(encoding), encoding)
    except UnicodeDecodeError:
        # Whatever the code page really is, its bytes come back unchanged.
        return Text(data.decode("cp1252", "surrogateescape"), "cp1252") if encoding == "utf-8" else None
