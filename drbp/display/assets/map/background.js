// Land, borders, tiles and the scale, and the view that frames the study.
const LEGEND_WIDTH = 180;

class Background {
  constructor(map, data) {
    this.map = map;
    this.moved = false;
    this.outlines = L.layerGroup().addTo(map);
    const container = map.getContainer();
    container.classList.add("drbp-map", data.outlines ? "drbp-globe" : "drbp-plane");
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("outlines").style.zIndex = 150;
    this.renderer = L.svg({ pane: "outlines", padding: 1 });
    this.show(data);

    if (data.outlines) {
      map.attributionControl.addAttribution("Natural Earth");
      L.control.scale({ position: "topright" }).addTo(map);
    } else {
      this.addPlanarScale(data.planarFactor);
    }
    if (data.tiles) {
      L.tileLayer(data.tiles, { maxZoom: 18 })
        .once("tileload", () => map.attributionControl.addAttribution(OPENSTREETMAP))
        .addTo(map);
    }
    // A map in a closed tab has no size yet, so it is framed on each resize until the user moves it.
    for (const touch of ["pointerdown", "keydown"]) {
      container.addEventListener(touch, () => (this.moved = true), true);
    }
    const observer = new ResizeObserver(() => this.frame());
    observer.observe(container);
    map.on("unload", () => observer.disconnect());

    // The wheel scrolls the page until the map is clicked.
    map.on("click", () => map.scrollWheelZoom.enable());
    container.addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  }

  show(data) {
    // An edit keeps the user's view. Another study, or a far smaller part of this one, does not.
    const bounds = L.latLngBounds(data.bounds);
    const near = (a, b) => a.pad(0.5).contains(b) && b.pad(0.5).contains(a);
    const inSight = () => this.map.getBounds().contains(bounds) && bounds.intersects(this.bounds);
    this.moved &&= near(bounds, this.bounds) || inSight();
    [this.data, this.bounds] = [data, bounds];
    this.map.getContainer().classList.toggle("drbp-dark", data.dark);
    this.frame();

    this.outlines.clearLayers();
    for (const [name, rings] of Object.entries(data.outlines ?? {})) {
      const shapes = rings.map((flat) => [
        Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]),
      ]);
      const style = { renderer: this.renderer, interactive: false, fillRule: "nonzero" };
      L.polygon(shapes, { ...style, className: `drbp-${name}` }).addTo(this.outlines);
    }
  }

  // The legend goes beside a tall study, and below a wide one.
  frame() {
    const container = this.map.getContainer();
    const { clientWidth: width, clientHeight: height } = container;
    this.map.invalidateSize({ animate: false });
    if (this.moved || !width || !height) return;
    const [low, high] = this.data.bounds.map((corner) => this.map.project(corner, 0));
    const isTall = (high.x - low.x) * (height - 44) <= (low.y - high.y) * (width - 2 * LEGEND_WIDTH);
    container.classList.toggle("drbp-tall", isTall);
    this.map.fitBounds(this.bounds, {
      paddingTopLeft: [56, isTall ? 22 : 28],
      paddingBottomRight: [40, isTall ? 22 : width < 800 ? 72 : 56],
      maxZoom: this.data.outlines ? 15 : 3,
      animate: false,
    });
  }

  addPlanarScale(factor) {
    const bar = element("div", "leaflet-control-scale-line", "");
    const update = () => {
      const pixelsPerUnit = factor * 2 ** this.map.getZoom();
      const power = 10 ** Math.floor(Math.log10(100 / pixelsPerUnit));
      const length = power * [5, 2, 1].find((step) => step * power * pixelsPerUnit <= 100.001);
      bar.style.width = `${length * pixelsPerUnit}px`;
      bar.textContent = length.toLocaleString("en", { maximumSignificantDigits: 1 });
    };
    this.map.on("zoomend", update);
    update();
    control(bar, "topright").addTo(this.map);
  }
}
