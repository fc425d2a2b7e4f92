"""Computer algebra for the cumulants of Hawkes point processes.

>>> import hawkes_sym as hs
>>> print(hs.integrated_cumulant(hs.Hawkes.symbolic(), 2))
K_2 = beta**3*mu/(beta - alpha)**3
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hawkes_sym._interface import *  # noqa: F403
else:
    # SymPy takes longer to import than `hawkes-sym --help` may, so the interface loads on first use.

    def __getattr__(name: str) -> Any:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(f"module 'hawkes_sym' has no attribute {name!r}")
        interface = importlib.import_module("hawkes_sym._interface")
        globals().update({public: getattr(interface, public) for public in [*interface.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'hawkes_sym' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
