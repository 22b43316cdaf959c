"""Importing the libraries that only an optional extra installs."""

from importlib import import_module
from types import ModuleType


def require(module: str, purpose: str, extra: str = "formats") -> ModuleType:
    """Import `module`, or raise a ValueError that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        if not isinstance(error, ModuleNotFoundError):
            raise ValueError(f"{purpose} needs {package}, which fails to load: {error}") from error
        raise ValueError(
            f"{purpose} needs {package}, which is not installed: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in rainwire\'s folder'
        ) from error
