"""Imports on first use, which threads make one at a time.

Python locks each module by itself. Two threads that import two modules of one package would each
hold a lock that the other needs, and one of them would go on with a module that is half made.
"""

import importlib
import os
import threading
import types

IMPORTING = threading.RLock()

if hasattr(os, "register_at_fork"):  # so that no child inherits half an import
    os.register_at_fork(
        before=IMPORTING.acquire,
        after_in_parent=IMPORTING.release,
        after_in_child=IMPORTING.release,
    )


def imported(name: str) -> types.ModuleType:
    """Import one of jaxur's modules, such as ``"panel.cips"``, while no other thread does."""
    with IMPORTING:
        return importlib.import_module(f"jaxur.{name}")
