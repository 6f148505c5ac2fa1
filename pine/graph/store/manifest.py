"""The file that makes a folder a store, and names the graph in it that is current."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...errors import Damaged, InputError

FORMAT_VERSION = 2
MANIFEST = "pine-store.json"
WRITER_LOCK = "pine-store.lock"
GENERATION = re.compile("graph-[0-9a-f]{16}")


class Manifest(NamedTuple):
    generation: str  # The folder that holds the graph.
    fingerprint: str  # Of the sources' contents and the reading options.
    settings: str  # Of the sources' names and the reading options. Empty for a graph that was saved.
    sources: Mapping[str, str]  # Each file's path and its mark. Early stores have none.
    format_version: int = FORMAT_VERSION


def is_store(path: Path) -> bool:
    """Tell whether a folder is a store, though perhaps one whose first writing was cut short."""
    return os.path.isfile(path / MANIFEST) or os.path.isfile(path / WRITER_LOCK)


def read_manifest(store: Path) -> Manifest | None:
    """Return a store's manifest, or None where a store is yet to be written."""
    try:
        # Listed first: a job that is creating the store makes its lock before anything else.
        if store.exists() and (not store.is_dir() or any(store.iterdir())) and not is_store(store):
            raise InputError(f"{store} is not a PINE store, and is left as it is. Give the store a new path.")
        content = json.loads((store / MANIFEST).read_bytes())
        version = content["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{store} was written by a newer PINE: its format version is {version}, and this one reads "
                f"up to {FORMAT_VERSION}. Upgrade PINE, or give the store a new path."
            )
        content["sources"] = dict(content.get("sources", {}))
        manifest = Manifest(*(content[field] for field in Manifest._fields))
        if version >= 1 and GENERATION.fullmatch(manifest.generation):
            return manifest
    except InputError:
        raise
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{store}: the store cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise Damaged(f"The store is damaged: {store / MANIFEST} was cut short or altered.")


def write_manifest(store: Path, manifest: Manifest) -> None:
    """Replace the manifest in one step, which is what makes a new graph current."""
    partial = store / manifest.generation / MANIFEST
    with open(partial, "w") as file:
        print(json.dumps(manifest._asdict(), indent=2), file=file)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(store / MANIFEST)
