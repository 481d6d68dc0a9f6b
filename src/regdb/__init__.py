"""Learn the DNA motifs behind a set of enhancers, then rank a genome for more.

The names in `__all__` are the public API. Every other module may change between releases.
"""

from regdb.demo import Demo, run_demo
from regdb.errors import InputError, RegdbError
from regdb.reporting import Reporter
from regdb.summary import Summary
from regdb.version import __version__
from regdb.warehouse import Warehouse
from regdb.web.server import serve

__all__ = [
    "Demo",
    "InputError",
    "RegdbError",
    "Reporter",
    "Summary",
    "Warehouse",
    "__version__",
    "run_demo",
    "serve",
]
