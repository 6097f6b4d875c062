"""An open XDMF file, and the arrays of its DataItems, which are read only when sliced."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from r13fem.mesh.records import parse_numbers
from r13fem.support.errors import InputError
from r13fem.support.text import read_text

INCLUDE = "{*}include"
_NUMBERS = {"float": "f", "int": "i", "uint": "u", "char": "i1", "uchar": "u1", "short": "i2"}
_ENDIANS = {"native": "=", "big": ">", "little": "<"}


@dataclass(frozen=True)
class RowView:
    """An array of any shape, seen as rows of `width` numbers."""

    data: Any
    width: int

    def __len__(self) -> int:
        return self.data.size // self.width

    def __getitem__(self, rows: slice) -> np.ndarray:
        if self.data.shape[1:] == (self.width,):
            return np.asarray(self.data[rows])
        start, stop, _ = rows.indices(len(self))
        flat = self.data if self.data.ndim == 1 else np.ravel(self.data)
        return np.asarray(flat[start * self.width : stop * self.width]).reshape(-1, self.width)


def as_rows(data: Any, width: int, owner: str) -> RowView:
    """An array that has rows keeps them. A flat one is cut into rows of this width."""
    if data.ndim == 2 and min(data.shape) > 1:
        return RowView(data, data.shape[1])
    if data.size % width:
        raise ValueError(f"its {owner} has {data.size} numbers, which make no rows of {width}")
    return RowView(data, width)


class File(ExitStack):
    """The XML, and the HDF5 files that were opened for it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        try:
            self.root = ElementTree.fromstring(read_text(path).lstrip())
        except ElementTree.ParseError as error:
            raise InputError(f"{path} is cut short, or is not XML: {error}.") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn any failure to read within the block into an InputError that names this file."""
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, OSError, TypeError) as error:
            raise InputError(f"Cannot read {self.path}: {error}.") from None

    def target(self, element: Element) -> Element:
        """The element itself, or the one to which it refers."""
        seen = []
        while reference := element.get("Reference"):
            seen.append(element)
            path = (element.text or "").strip() if reference.upper() == "XML" else reference
            try:
                found = self.root.find("." + path.removeprefix("/Xdmf"))
            except SyntaxError:
                found = None
            if found is None or found in seen:
                raise ValueError(f"r13fem cannot follow the Reference to {path}")
            element = found
        return element

    def items(self, parent: Element) -> list[Element]:
        """The DataItems of a Topology, a Geometry or an Attribute: at least one."""
        if items := [self.target(item) for item in parent.findall("DataItem")]:
            return items
        if parent.find(INCLUDE) is not None:
            raise unsupported(f"xi:include for the data of a {parent.tag}")
        raise ValueError(f"its {parent.tag} has no DataItem")

    def array(self, item: Element) -> Any:
        """The numbers of a DataItem."""
        choice(item, "Type" if "Type" in item.attrib else "ItemType", "uniform")
        if item.find(INCLUDE) is not None:
            raise unsupported("xi:include within a DataItem")
        text, form = (item.text or "").strip(), choice(item, "Format", "xml", "hdf", "binary")
        if form == "hdf":
            file, _, dataset = text.rpartition(":")
            return self.enter_context(h5py.File(self._beside(file), "r", locking=False))[dataset]
        shape = tuple(int(size) for size in item.get("Dimensions", "-1").split())
        kind = "NumberType" if "NumberType" in item.attrib else "DataType"
        code = _NUMBERS[choice(item, kind, *_NUMBERS)]
        if form == "binary":
            choice(item, "Compression", "raw")
            size = item.get("Precision", "4") if len(code) == 1 else ""
            dtype = _ENDIANS[choice(item, "Endian", *_ENDIANS)] + code + size
            skip = int(item.get("Seek", 0))
            return np.memmap(self._beside(text), dtype, "r", skip, None if -1 in shape else shape)
        numbers = parse_numbers(text, float if code == "f" else int)
        if -1 not in shape and len(numbers) != math.prod(shape):
            raise ValueError(
                f'a DataItem has {len(numbers)} numbers, but Dimensions="{item.get("Dimensions")}"'
            )
        return numbers.reshape(shape)

    def _beside(self, name: str) -> Path:
        # The pair of files may have been moved since a path was written into one of them.
        for path in self.path.parent / name, self.path.parent / Path(name).name:
            if path.is_file():
                return path
        raise ValueError(f"its data are in {name}, which is missing. Keep the files together")


def choice(element: Element, key: str, *allowed: str) -> str:
    """An XML attribute in lower case, if it is allowed. The first of those is its default."""
    value = element.get(key, "").strip().lower() or allowed[0]
    if value not in allowed:
        raise unsupported(f'{key}="{element.get(key)}" of a {element.tag}')
    return value


def unsupported(feature: str) -> ValueError:
    """The error for valid XDMF that this reader cannot honour."""
    return ValueError(
        f"r13fem does not support {feature}. Save the mesh again with plain arrays, as meshio, "
        "DOLFINx and ParaView do"
    )
