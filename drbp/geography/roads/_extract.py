"""Reads the ways that cars may use from an OpenStreetMap extract."""

from __future__ import annotations

import itertools
import os
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, BinaryIO

from drbp._errors import InputError
from drbp.geography.roads._rules import WAY_KEYS, Road, blocks_cars, road_of

MOST_BYTES = 2_000_000_000
MOST_ROAD_POINTS = 100_000_000
_PIECE_BYTES = 1_000_000
_MOST_HEADER_BYTES = 65_536
_NO_COORDINATE = 2**31 - 1
# Above every id that OpenStreetMap will give out.
_FIRST_OWN_ID = 2**62
_CUT_IT_DOWN = "Cut it down to the study's region, for example with `osmium extract`."


@dataclass
class Ways:
    """Each way's `Road`, as four numbers, and its `sizes` points, one way after another.

    Coordinates are in ten-millionths of a degree. `signals` has the ids of traffic lights.
    """

    roads: array[float] = field(default_factory=lambda: array("f"))
    sizes: array[int] = field(default_factory=lambda: array("i"))
    ids: array[int] = field(default_factory=lambda: array("q"))
    lat: array[int] = field(default_factory=lambda: array("i"))
    lon: array[int] = field(default_factory=lambda: array("i"))
    signals: array[int] = field(default_factory=lambda: array("q"))


Point = tuple[int, int, int]


def read_ways(file: BinaryIO, name: str, report: Callable[[float], None]) -> Ways:
    """`report` is given the share of the file that has been read, and may raise to stop."""
    import osmium

    size = file.seek(0, os.SEEK_END)
    if size > MOST_BYTES:
        raise InputError(
            f"{name} has {size / 1e9:,.1f} GB, and the limit is {MOST_BYTES / 1e9:g} GB. "
            f"{_CUT_IT_DOWN}"
        )
    # This index grows without being copied, which halves its peak. Only Linux has it.
    is_mapped = "sparse_mmap_array" in osmium.index.map_types()
    index = osmium.index.create_map("sparse_mmap_array" if is_mapped else "flex_mem")
    locations = osmium.NodeLocationsForWays(index)
    locations.ignore_errors()
    only_roads = osmium.filter.KeyFilter("highway", "route")
    only_roads.enable_for(osmium.osm.WAY)
    filters = (locations, osmium.filter.KeyFilter("highway", "barrier", "route"), only_roads)
    collector, threads = _Collector(), osmium.io.ThreadPool(1)
    try:
        for piece in _pieces(file, name):
            source = osmium.io.FileBuffer(piece, "pbf")
            processor = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY, threads)
            for handler in filters:
                processor.with_filter(handler)
            for item in processor:
                if isinstance(item, osmium.osm.Way):
                    collector.add_way(item)
                else:
                    collector.add_node(item)
            if len(collector.ways.ids) > MOST_ROAD_POINTS:
                raise InputError(
                    f"The roads in {name} have over {MOST_ROAD_POINTS:,} points, which is the "
                    f"limit. {_CUT_IT_DOWN}"
                )
            report(file.tell() / size)
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"{name} is damaged ({error}). Download it again.") from None
    if collector.unplaced and not collector.ways.sizes:
        raise InputError(
            f"The roads in {name} have no coordinates: its nodes are missing, or come after its "
            "ways. Export it with its nodes, or put it in order with `osmium sort`."
        )
    if not collector.ways.sizes:
        raise InputError(f"{name} has no road that a car may use. Use an extract with roads.")
    return collector.ways


class _Collector:
    def __init__(self) -> None:
        self.ways, self.unplaced = Ways(), False
        self._barriers: set[int] = set()
        self._own_ids = itertools.count(_FIRST_OWN_ID)

    def add_node(self, node: Any) -> None:
        if node.tags.get("highway") == "traffic_signals":
            self.ways.signals.append(node.id)
        elif "barrier" in node.tags and blocks_cars(dict(node.tags)):
            self._barriers.add(node.id)

    def add_way(self, way: Any) -> None:
        road = _cached_road(tuple((key, value) for key, value in way.tags if key in WAY_KEYS))
        if road is None:
            return
        points = [(node.ref, (at := node.location).y, at.x) for node in way.nodes]
        if not self._keep(road, points, if_unbroken=True):
            for stretch in self._stretches(points):
                self._keep(road, stretch)

    def _keep(self, road: Road, points: list[Point], if_unbroken: bool = False) -> bool:
        if len(points) < 2:
            return False
        ids, lat, lon = zip(*points, strict=True)
        if if_unbroken and (_NO_COORDINATE in lat or not self._barriers.isdisjoint(ids)):
            return False
        self.ways.roads.extend(road)
        self.ways.sizes.append(len(ids))
        self.ways.ids.extend(ids)
        self.ways.lat.extend(lat)
        self.ways.lon.extend(lon)
        return True

    def _stretches(self, points: list[Point]) -> Iterator[list[Point]]:
        """The way's parts between barriers, and between nodes that the extract has cut off."""
        stretch: list[Point] = []
        for node, lat, lon in points:
            if lat == _NO_COORDINATE:
                self.unplaced = True
                yield stretch
                stretch = []
            elif node in self._barriers:
                yield [*stretch, (next(self._own_ids), lat, lon)]
                stretch = [(next(self._own_ids), lat, lon)]
            else:
                stretch.append((node, lat, lon))
        yield stretch


@lru_cache(maxsize=100_000)
def _cached_road(tags: tuple[tuple[str, str], ...]) -> Road | None:
    return road_of(dict(tags))


def _pieces(file: BinaryIO, name: str) -> Iterator[bytes]:
    """The file as a series of small ones, since osmium neither reports progress nor stops.

    A PBF file is a header block and then data blocks, each of which can be read by itself.
    """
    file.seek(0)
    if b"OSMHeader" not in (start := file.read(32)):
        is_xml = start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith((b"<", b"BZh", b"\x1f\x8b"))
        raise InputError(
            f"{name} is not an OpenStreetMap extract in PBF format. "
            + (
                "If it is one in XML, convert it with `osmium cat FILE -o roads.osm.pbf`."
                if is_xml
                else "Use a file whose name ends in .osm.pbf."
            )
        )
    file.seek(0)
    header, blocks = _block(file), bytearray()
    while block := _block(file):
        blocks += block
        if len(blocks) >= _PIECE_BYTES:
            yield header + blocks
            blocks.clear()
    yield header + blocks


def _block(file: BinaryIO) -> bytes:
    """The length of a description, that description, and the data whose length it gives."""
    if not (prefix := file.read(4)):
        return b""
    description = file.read(min(int.from_bytes(prefix), _MOST_HEADER_BYTES))
    size = _data_size(iter(description))
    if size is None or size > MOST_BYTES or len(data := file.read(size)) < size:
        raise RuntimeError("it is cut short")
    return prefix + description + data


def _data_size(message: Iterator[int]) -> int | None:
    """Field 3 of a protocol buffer whose other fields are strings."""
    while key := _varint(message):
        value = _varint(message)
        if key >> 3 == 3:
            return value
        bytes(itertools.islice(message, min(value, _MOST_HEADER_BYTES)))
    return None


def _varint(message: Iterator[int]) -> int:
    value = 0
    for place, byte in enumerate(message):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return value
