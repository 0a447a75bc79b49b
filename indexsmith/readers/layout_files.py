"""`_layout.yaml`, in which a folder states once the flags that its files need."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from indexsmith.errors import DataError, DefinitionError
from indexsmith.readers.options import Options
from indexsmith.readers.yaml_files import read_yaml

NAME = "_layout.yaml"
"""The underscore keeps it from being taken for data, or for a drop in the inbox."""


@dataclass(frozen=True)
class LayoutFile:
    folder: Path
    common: Options
    by_pattern: dict[str, Options]

    @classmethod
    def read(cls, folder: Path) -> "LayoutFile | None":
        path = folder / NAME
        for misnamed in (folder / "_layout.yml", folder / "layout.yaml"):
            if misnamed.is_file() and not path.exists():
                raise DataError(f"{misnamed} would not be read. Call it {NAME}, or move it away.")
        if not path.exists():
            return None
        try:
            flags = _mapping(read_yaml(path))
            files = _mapping(flags.pop("files", None))
            patterns = {pattern: Options.of(**_mapping(each)) for pattern, each in files.items()}
            return cls(folder, Options.of(**flags), patterns)
        except DefinitionError as error:
            raise DataError(str(error)) from error
        except DataError as error:
            raise DataError(f"{path}: {error}") from error

    def options(self, file: Path) -> Options:
        """The flags of each pattern that fits a file, the later first, and then the common ones."""
        options = self.common
        names = (file.name.lower(), file.relative_to(self.folder).as_posix().lower())
        for pattern, own in self.by_pattern.items():
            if any(fnmatchcase(name, pattern.lower()) for name in names):
                options = own.over(options)
        return options


def _mapping(value: object) -> dict[str, object]:
    if value is None or isinstance(value, dict):
        return dict(value or {})
    raise DataError(f"{str(value)[:60]!r} is out of place. Write lines such as `dates: dmy`.")
