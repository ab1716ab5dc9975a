"""The saved posterior: a ZIP archive of one JSON header and NumPy arrays.

Every key is spelt out, here or by the part that owns it, so that renaming a field cannot change
the format.
"""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality._files import PathLike, atomic_path
from netsociality.graphs.mode_names import as_names
from netsociality.graphs.source import Source
from netsociality.graphs.stored import restore_network, store_network
from netsociality.posterior import labels, stored_estimates
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.migration import up_to_date
from netsociality.specification.model import Specification
from netsociality.specification.part import UnknownPart, restore, store

FORMAT, VERSION = "netsociality-posterior", 4
_HEADER = "header.json"
_LARGEST_COMPRESSED = 1 << 18  # in bytes; large arrays are noise, which packs slowly and poorly
_OTHER_FORMATS = {
    "gexf": "For Gephi, use netsociality.write_gexf, or give post.annotate() to NetworkX's.",
    "graphml graphmlz gml net paj dl dot gv gdf xml json edgelist mtx": (
        "For a graph with its scores, give post.annotate() to a writer of NetworkX or igraph."
    ),
    "html htm": "For a page, use post.report().",
    "xlsx xls": "For a workbook, use post.to_excel().",
    "csv tsv txt parquet feather": "For a table, write post.intervals() with pandas.",
    "png pdf svg jpg jpeg": "For a picture, use post.plot.intervals().figure.savefig().",
    "nc h5 hdf5 zarr npy mat rds rdata": "For the draws, use post.to_arviz() or post.draws().",
    "pkl pickle joblib": "For a pickle, which may not open in a later release, use pickle.dump().",
    "gz bz2 xz": "Compress the file afterwards.",
}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ArithmeticError),
    *(ValueError, TypeError, LookupError, AttributeError),
)


class _Unreadable(Exception):
    """Carries a reason that is more exact than damage."""


def _require_fitting_name(path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    for suffixes, remedy in _OTHER_FORMATS.items():
        if suffix[1:] in suffixes.split():
            raise ValueError(
                f"save() writes netsociality's own format, which is not {suffix}. End the name "
                f"with .posterior. {remedy}"
            )


def save(fitted: Fitted, path: PathLike) -> None:
    _require_fitting_name(path)
    arrays: list[Array] = []

    def set_aside(array: Array) -> dict[str, list[int]]:
        arrays.append(array)
        return {"array": [len(arrays) - 1]}

    header = json.dumps(_describe(fitted), default=set_aside)
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(_HEADER, header)
        for number, array in enumerate(arrays):
            is_small = array.nbytes <= _LARGEST_COMPRESSED
            archive.compression = zipfile.ZIP_DEFLATED if is_small else zipfile.ZIP_STORED
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def _describe(fitted: Fitted) -> dict[str, Any]:
    specification, source = fitted.specification, fitted.source
    method, estimate = stored_estimates.describe(fitted.estimate)
    return {
        "format": FORMAT,
        "version": VERSION,
        "backend": fitted.backend,
        "model": specification.name,
        "network": store_network(specification.network),
        "terms": [store(term) for term in specification.terms],
        "family": store(specification.family),
        "labels": _described_labels(source.labels),
        "library": source.library,
        "incidence": source.incidence,
        "notes": source.notes,
        "weight": source.weight,
        "keys": _described_labels(source.keys),
        "groups": _described_labels(source.groups),
        "mode_names": list(source.mode_names),
        "warnings": list(source.warnings),
        "method": method,
        "estimate": estimate,
    }


def _described_labels(given: Sequence[Hashable]) -> list[Any] | None:
    return None if isinstance(given, range) else [labels.encode(label) for label in given]


def _rebuilt_labels(described: list[Any] | None, count: int) -> Sequence[Hashable]:
    if described is not None and len(described) != count:
        raise ValueError("the labels do not match the network")
    return range(count) if described is None else list(map(labels.decode, described))


def read(path: PathLike) -> Fitted:
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _rebuild(up_to_date(_read_header(archive, Path(path).stat().st_size)))
        except _Unreadable as reason:
            raise ValueError(f"{path} {reason}") from None
        except UnknownPart as kind:
            raise ValueError(
                f"{path} holds a model with the part {kind.args[0]!r}, which this netsociality "
                "does not have. Upgrade netsociality."
            ) from None
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated, damaged or not a saved posterior. Copy or save it again."
            ) from error


def _read_header(archive: zipfile.ZipFile, file_size: int) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > 1000 * file_size:
        raise zipfile.BadZipFile("it declares far more data than it holds")
    text = archive.read(_HEADER)
    plain = json.loads(text)
    if plain["format"] != FORMAT:
        raise ValueError(plain["format"])
    if plain["version"] > VERSION:
        raise _Unreadable(
            f"has format version {plain['version']}, from a newer netsociality; this one reads up "
            f"to version {VERSION}. Upgrade netsociality."
        )

    def fetch(value: dict[str, Any]) -> Any:
        return (
            _read_array(archive, f"{value['array'][0]}.npy") if list(value) == ["array"] else value
        )

    return dict(json.loads(text, object_hook=fetch))


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size - member.tell():
            raise EOFError(name)
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def _rebuild(header: dict[str, Any]) -> Fitted:
    network, terms = restore_network(header["network"]), tuple(map(restore, header["terms"]))
    specification = Specification(header["model"], network, terms, restore(header["family"]))
    estimate = stored_estimates.rebuild(header["method"], header["estimate"], specification)
    estimate.require_lengths(specification.array_lengths())
    nodes = _rebuilt_labels(header["labels"], network.pairs.n_members)
    source = Source(nodes, header["library"], header["incidence"], header["notes"])
    source.weight = header.get("weight", source.weight)
    source.mode_names = as_names(header.get("mode_names", ()))
    source.warnings = list(map(str, header.get("warnings", ())))
    if network.stack:
        source.keys = _rebuilt_labels(header["keys"], len(network.stack.names))
    if network.groups is not None:
        source.groups = _rebuilt_labels(header["groups"], network.pairs.n_groups)
    return Fitted(specification, source, header["backend"], estimate)
