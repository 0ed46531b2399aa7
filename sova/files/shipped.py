"""The folders of data that ship with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """`cases` or `stations`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
