// A marker for each store and site. Together they are one tab stop, and the arrow keys move on.
const SMALLER_FROM_SITES = 80;

// Leaflet places markers in 3D, which gives each of hundreds its own layer to composite at each frame.
const FlatMarker = L.Marker.extend({
  _setPos(point) {
    L.Marker.prototype._setPos.call(this, point);
    this._icon.style.transform = `translate(${point.x}px, ${point.y}px)`;
  },
});

class Sites {
  // `on` has `hover(group)`, `select(group)` and `move(group, point)`.
  constructor(map, on) {
    Object.assign(this, { map, on, markers: new Map(), groups: [] });
    map.getPane("markerPane").addEventListener("keydown", (event) => this.onKey(event));
  }

  // Call `arrange` next. A group is the sites that share a marker: the formats on one plot, the chosen one first.
  show(data, hiddenKinds) {
    const groups = new Map();
    for (const site of data.sites.filter(({ kind }) => !hiddenKinds.has(kind)).sort(byRank)) {
      const key = JSON.stringify(site.plot ? [site.plot, site.at] : [site.id]);
      groups.set(key, [...(groups.get(key) ?? []), site]);
    }
    this.groups = [...groups.values()];

    // Only the markers that have changed are made again.
    const [old, draggable] = [this.markers, Boolean(data.addRoles)];
    this.markers = new Map();
    for (const group of this.groups) {
      const { id, name, kind, at } = group[0];
      const key = JSON.stringify([id, name, kind, at, draggable]);
      group.marker = old.get(key) ?? this.marker(group[0], data.markers[kind], draggable);
      group.marker.group = group;
      group.marker.getElement().tabIndex = group === this.groups[0] ? 0 : -1;
      this.markers.set(key, group.marker);
      old.delete(key);
    }
    old.forEach((marker) => marker.remove());
  }

  marker(site, shape, draggable) {
    const { size, rank } = KINDS[site.kind];
    const icon = L.divIcon({
      className: `drbp-site drbp-${site.kind}`,
      html: symbol(site.kind, shape, "100%"),
      iconSize: [size, size],
    });
    const zIndexOffset = 10000 * (10 - rank);
    const marker = new FlatMarker(site.at, { icon, draggable, zIndexOffset, autoPanOnFocus: false })
      .on("click", () => this.on.select(marker.group))
      .on("mouseover", () => this.on.hover(marker.group))
      .on("mouseout dragstart", () => this.on.hover(null))
      .on("dragend", () => this.on.move(marker.group, marker.getLatLng()))
      .addTo(this.map);
    marker.getElement().setAttribute("aria-label", site.name);
    marker.getElement().group = () => marker.group;
    return marker;
  }

  // Sizes the markers for the crowd, and moves one aside where it would lie under another.
  arrange() {
    const closer = 2 ** Math.max(0, this.map.getZoom() - this.map.framedZoom());
    const crowd = Math.sqrt(SMALLER_FROM_SITES / Math.max(this.groups.length, SMALLER_FROM_SITES));
    const few = this.groups.filter(([site]) => KINDS[site.kind].strong).length <= 40;
    const taken = new Map();
    for (const group of this.groups) {
      const { size: full, strong } = KINDS[group[0].kind];
      const least = strong && few ? 0.75 : 0.5;
      const size = Math.round(full * Math.min(1, Math.max(least, crowd * Math.sqrt(closer))));
      const point = this.map.latLngToLayerPoint(group[0].at);
      const spot = `${Math.round(point.x / 3)} ${Math.round(point.y / 3)}`;
      const above = taken.get(spot) ?? [];
      taken.set(spot, [...above, size]);
      const reach = above.length ? 0.36 * (above[0] + size) : 0;
      const angle = 0.7 + 1.3 * (above.length - 1);
      const [x, y] = [Math.cos(angle), Math.sin(angle)].map((part) => Math.round(reach * part));
      Object.assign(group, { point: point.add([x, y]), radius: size / 2 - 2 });
      Object.assign(group.marker.getElement().style, {
        width: `${size}px`,
        height: `${size}px`,
        marginLeft: `${x - size / 2}px`,
        marginTop: `${y - size / 2}px`,
      });
    }
  }

  onKey(event) {
    const group = event.target.group?.();
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (!group || !(step || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    if (!step) return this.on.select(group, true);
    const next = this.groups.at((this.groups.indexOf(group) + step) % this.groups.length);
    group.marker.getElement().tabIndex = -1;
    next.marker.getElement().tabIndex = 0;
    this.map.panInside(next[0].at, { padding: [60, 60], animate: false });
    next.marker.getElement().focus({ preventScroll: true });
    this.on.hover(next);
  }
}
