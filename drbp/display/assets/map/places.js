// Demand: a disc for each place, coloured by who gets its trade, and lines to the stores.
const CANVAS_FROM_PLACES = 400;
const SHARE_OPACITY = 0.62;
const MOST_STORES_LISTED = 5;

const tradeOpacity = (share) => 0.1 + 0.85 * Math.sqrt(share);

// Paints thousands of discs in one pass, where a layer for each would make every zoom stutter.
const DiscCanvas = L.Canvas.extend({
  paint(painter) {
    this._painter = painter;
    this._redrawBounds = null;
    if (this._map) this._redraw();
  },
  _draw() {
    this._painter?.(this._ctx, this._bounds);
  },
});

class Places {
  constructor(map) {
    this.map = map;
    map.createPane("places").style.zIndex = 390;
    this.renderer = L.svg({ pane: "places" });
    this.canvas = new DiscCanvas({ pane: "places" });
    this.shapes = L.layerGroup().addTo(map);
    map.on("zoomend", () => this.data && !this.onCanvas && this.draw());
  }

  show(data) {
    this.data = data;
    this.onCanvas = data.places.length >= CANVAS_FROM_PLACES;
    this.projectedAt = null;
    // In a crowd, the places where we sell go on top of the rest.
    const sells = (place) => place.share >= (data.shareSteps?.[1][0] ?? 0.5);
    this.paintOrder = [...data.places].sort((a, b) => sells(a) - sells(b));
    // All the discs together get a fixed amount of ink, however many places there are.
    const ink = data.places.reduce((sum, place) => sum + place.size ** 2, 0);
    this.crowding = Math.min(1, Math.sqrt((this.onCanvas ? 11 : 7) / (ink || 1)));
    this.highlight(null);
  }

  // Shows the trade area of the store at this position in the data, or with null everyone's.
  highlight(store) {
    this.store = store;
    if (this.onCanvas) this.canvas.addTo(this.map);
    else this.canvas.remove();
    this.draw();
  }

  // Sets each place's `point` and `radius` in pixels. Crowded discs grow as they move apart.
  project() {
    const key = `${this.map.getZoom()} ${this.map.getPixelOrigin()}`;
    if (key === this.projectedAt) return;
    this.projectedAt = key;
    const closer = 2 ** Math.max(0, this.map.getZoom() - this.map.framedZoom());
    const scale = 25 * Math.min(1, this.crowding * closer ** 0.55);
    const least = this.data.places.length > 2000 ? 1.5 : 2;
    for (const place of this.data.places) {
      place.point = this.map.latLngToLayerPoint(place.at);
      place.radius = Math.max(least, scale * place.size);
    }
  }

  // A disc's colour, the opacity of its fill and that of its rim.
  paintOf(place) {
    const { colours, shareSteps, sites } = this.data;
    if (this.store !== null) {
      const share = place.goes?.find(([store]) => store === this.store)?.[1];
      const colour = isRival(sites[this.store]) ? colours.rival : colours.ours;
      return share ? [colour, tradeOpacity(share), 0.8] : [colours.none, 0.1, 0.2];
    }
    if (shareSteps && place.goes?.some(([store]) => store !== null)) {
      const colour = shareSteps.findLast(([least]) => place.share >= least)[1];
      return [colour, place.share < shareSteps[1][0] ? 0.45 : SHARE_OPACITY, 0.8];
    }
    const solid = this.onCanvas ? 1.8 : 1;
    return [colours[place.side], solid * (place.side === "ours" ? 0.35 : 0.16), 0.7];
  }

  // Each line's place and store, and its style.
  *lines() {
    const { lines, places, sites, colours } = this.data;
    const fade = Math.min(1, Math.sqrt(300 / (places.length || 1)));
    for (const place of lines ? places : []) {
      for (const [store, share] of place.goes ?? []) {
        if (!sites[store] || typeof store !== "number" || (this.store ?? store) !== store) continue;
        const side = isRival(sites[store]) ? "rival" : "ours";
        yield [place, sites[store], {
          className: `drbp-flow drbp-flow-${side}`,
          color: colours[side],
          weight: 0.7 + 2.6 * place.size * Math.sqrt(share) * this.crowding,
          opacity: fade * (side === "ours" ? 0.6 : 0.35 * fade),
          dashArray: side === "ours" ? null : "3 4",
        }];
      }
    }
  }

  draw() {
    this.shapes.clearLayers();
    if (this.onCanvas) return this.canvas.paint((context, bounds) => this.paint(context, bounds));
    this.project();
    const { renderer } = this;
    for (const [place, site, style] of this.lines()) {
      L.polyline([place.at, site.at], { ...style, renderer, interactive: false }).addTo(this.shapes);
    }
    for (const place of this.data.places) {
      const [color, fillOpacity, opacity] = this.paintOf(place);
      const style = { color, fillOpacity, opacity, weight: 1, className: "drbp-place" };
      L.circleMarker(place.at, { ...style, renderer, radius: place.radius }).addTo(this.shapes);
    }
  }

  paint(context, { min, max }) {
    this.project();
    for (const [place, site, style] of this.lines()) {
      const end = this.map.latLngToLayerPoint(site.at);
      context.globalAlpha = style.opacity;
      context.strokeStyle = style.color;
      context.lineWidth = style.weight;
      context.beginPath();
      context.moveTo(place.point.x, place.point.y);
      context.lineTo(end.x, end.y);
      context.stroke();
    }
    context.lineWidth = 1;
    for (const place of this.paintOrder) {
      const { point: { x, y }, radius } = place;
      if (x + radius < min.x || x - radius > max.x || y + radius < min.y || y - radius > max.y) continue;
      const [colour, fill, rim] = this.paintOf(place);
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fillStyle = context.strokeStyle = colour;
      context.globalAlpha = fill;
      context.fill();
      if (radius < 3.5) continue;
      context.globalAlpha = rim;
      context.stroke();
    }
  }

  // The smallest disc under a point, since it lies on top.
  at(point) {
    this.project();
    return this.data.places.findLast((place) =>
      Math.hypot(place.point.x - point.x, place.point.y - point.y) <= Math.max(place.radius, 4));
  }

  describe(place) {
    const { measure, measureUnit, shareSteps, sites } = this.data;
    const stores = (place.goes ?? []).slice(0, MOST_STORES_LISTED).map(([store, share]) => {
      if (store === null) return `${percent(share)} unserved`;
      if (typeof store === "string") return `${percent(share)} to ${store}`;
      return `${percent(share)} to ${sites[store].name}${isRival(sites[store]) ? " (rival)" : ""}`;
    });
    const ours = shareSteps && "share" in place ? [`Your share ${percent(place.share)}`] : [];
    return [`${measure} ${place.amount} ${measureUnit}`.trim(), ...ours, ...stores];
  }
}
