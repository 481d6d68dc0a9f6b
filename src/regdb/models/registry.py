"""Find a method by name, and move models to and from the warehouse."""

import importlib
import json
from collections.abc import Sequence

from regdb.errors import RegdbError
from regdb.models.base import Model, Parent
from regdb.store.manifest import Entry
from regdb.store.schemas import make_table
from regdb.store.snapshot import Snapshot
from regdb.store.transaction import Transaction
from regdb.version import __version__

METHODS = {"motifs": "regdb.models.motifs.model:MotifModel"}


def model_class(method: str) -> type[Model]:
    if method not in METHODS:
        raise RegdbError(f"{method!r} is not a method. Choose from {', '.join(METHODS)}.")
    module, _, name = METHODS[method].partition(":")
    found: type[Model] = getattr(importlib.import_module(module), name)
    return found


def open_model(snapshot: Snapshot, name: str) -> tuple[str, Parent]:
    """Return a stored model's method, and the means to read it."""
    entry = snapshot.require("model", name)
    (row,) = snapshot.read("models", entry).to_pylist()
    return row["method"], Parent(
        name, json.loads(row["parameters"]), lambda table: snapshot.read(table, entry)
    )


def load_model(snapshot: Snapshot, name: str) -> Model:
    method, stored = open_model(snapshot, name)
    return model_class(method).load(stored.parameters, stored.read)


def save_model(
    changes: Transaction,
    name: str,
    model: Model,
    inputs: dict[str, str],
    hashes: dict[str, str],
    *,
    seed: int | None = None,
    parent: str | None = None,
    caches: Sequence[str] = (),
) -> None:
    """`inputs` are fingerprints of what is in the warehouse, and `hashes` of what came from outside it."""
    row = make_table(
        "models",
        model=name,
        method=model.method,
        parameters=json.dumps(model.parameters),
        inputs=json.dumps(inputs | hashes),
        seed=[seed],
        regdb_version=__version__,
        parent=[parent],
    )
    files = changes.write(models=row, **model.tables(name))
    changes.put(Entry("model", name, files, {"method": model.method}, inputs, list(caches)))
