"""Unit-root, cointegration and panel tests, with finite-sample p-values, in JAX.

The names in ``__all__`` are the public interface. The modules below them are not.
"""

import importlib.util as _util

import lazy_loader as _lazy_loader

from jaxur import former_names
from jaxur.runtime import fork as _fork
from jaxur.runtime import imports as _imports
from jaxur.runtime.version import __version__ as __version__

former_names.register()
_fork.watch()

_public, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if not name.startswith("_")]


def __getattr__(name: str) -> object:
    if name in __all__:
        with _imports.IMPORTING:
            return globals().setdefault(name, _public(name))
    if name.isidentifier() and not name.startswith("_") and _util.find_spec(f"jaxur.{name}"):
        return _imports.imported(name)
    raise AttributeError(f"module 'jaxur' has no attribute {name!r}")
