"""The packages that only a notebook needs."""

import importlib
from types import ModuleType


def require(module: str) -> ModuleType:
    """Import pandas or a part of Matplotlib, or say how to install it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"This needs {package}, which is not installed. In CoFilter's folder, run "
            f'pip install ".[notebook]", or run pip install {package} anywhere.',
            name=package,
        ) from None
