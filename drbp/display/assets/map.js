// Draws the data that _map.py prepares. Users' text only ever goes into textContent.
window.drbpMap = (() => {
  const MOST_PLACE_LABELS = 14;
  const CANVAS_FROM_PLACES = 1500;
  const RANK = { open: 0, required: 1, rival: 2, closed: 3, candidate: 4 };

  function element(tag, className, text, parent) {
    const node = L.DomUtil.create(tag, className, parent);
    node.textContent = text;
    return node;
  }

  function card(item) {
    const node = element("div", "drbp-card", "");
    element("strong", "", item.name, node);
    item.lines.forEach((line) => element("div", "", line, node));
    return node;
  }

  function symbol(kind, [, colour, path], size) {
    const hollow = kind === "candidate" || kind === "closed";
    const paint = hollow
      ? `fill="var(--paper)" stroke="${colour}" stroke-width="2.4"`
      : `fill="${colour}" stroke="#fff" stroke-width="1.4"`;
    return `<svg width="${size}" height="${size}" viewBox="-12 -12 24 24">
      <path d="${path}" ${paint} stroke-linejoin="round"/></svg>`;
  }

  function background(map, data) {
    const container = map.getContainer();
    container.classList.add("drbp-map", data.outlines ? "drbp-globe" : "drbp-plane");
    container.classList.toggle("drbp-dark", data.dark);
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("outlines").style.zIndex = 150;
    map.createPane("labels").style.zIndex = 620;

    if (data.outlines) {
      const renderer = L.svg({ pane: "outlines", padding: 1 });
      for (const [name, rings] of Object.entries(data.outlines)) {
        const shapes = rings.map((flat) => [
          Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]),
        ]);
        const style = { renderer, interactive: false, fillRule: "nonzero" };
        L.polygon(shapes, { ...style, className: `drbp-${name}` }).addTo(map);
      }
      map.attributionControl.addAttribution("Natural Earth");
      L.control.scale({ position: "topright" }).addTo(map);
    } else {
      planarScale(data.planarFactor).addTo(map);
    }
    if (data.tiles) {
      const credit = '© <a href="https://www.openstreetmap.org/copyright" target="_blank">' +
        "OpenStreetMap</a> contributors";
      L.tileLayer(data.tiles, { maxZoom: 18 })
        .once("tileload", () => map.attributionControl.addAttribution(credit))
        .addTo(map);
    }
    map.setMinZoom(data.outlines ? 0 : -3).setMaxZoom(data.outlines ? 18 : 14);

    // A map in a closed tab has no size yet, so it is framed on each resize until the user moves it.
    let moved = false;
    const frame = () => {
      map.invalidateSize({ animate: false });
      if (moved || !container.clientWidth) return;
      const legendRoom = container.clientWidth < 800 ? 72 : 52;
      const padding = { paddingTopLeft: [40, 28], paddingBottomRight: [40, legendRoom] };
      map.fitBounds(data.bounds, { ...padding, maxZoom: data.outlines ? 15 : 3, animate: false });
    };
    container.addEventListener("pointerdown", () => (moved = true), true);
    new ResizeObserver(frame).observe(container);
    frame();

    // The wheel scrolls the page until the map is clicked.
    map.on("click", () => map.scrollWheelZoom.enable());
    container.addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  }

  function planarScale(factor) {
    const control = L.control({ position: "topright" });
    control.onAdd = (map) => {
      const bar = element("div", "leaflet-control-scale-line", "");
      const update = () => {
        const pixelsPerUnit = factor * 2 ** map.getZoom();
        const power = 10 ** Math.floor(Math.log10(100 / pixelsPerUnit));
        const length = power * [5, 2, 1].find((step) => step * power * pixelsPerUnit <= 100.001);
        bar.style.width = `${length * pixelsPerUnit}px`;
        bar.textContent = length.toLocaleString("en", { maximumSignificantDigits: 1 });
      };
      map.on("zoomend", update);
      update();
      return bar;
    };
    return control;
  }

  function plan(group, data) {
    // All the discs together get a fixed amount of ink, however many places there are.
    const ink = data.places.reduce((sum, place) => sum + place.size ** 2, 0);
    const crowding = Math.min(1, Math.sqrt(7 / (ink || 1)));
    const fade = Math.min(1, Math.sqrt(800 / (data.places.length || 1)));
    const renderer = data.places.length >= CANVAS_FROM_PLACES ? L.canvas() : undefined;

    // Lines come first and take no clicks, so that they never hide a marker.
    for (const { line, side, size } of data.flows) {
      L.polyline(line, {
        renderer,
        className: `drbp-flow drbp-flow-${side}`,
        interactive: false,
        color: data.colours[side],
        weight: 0.7 + 2.6 * size * crowding,
        opacity: fade * (side === "ours" ? 0.6 : 0.35 * fade),
        dashArray: side === "ours" ? null : "3 4",
      }).addTo(group);
    }
    for (const place of data.places) {
      place.radius = Math.max(2, 25 * place.size * crowding);
      const colour = data.colours[place.side];
      L.circleMarker(place.at, {
        renderer,
        className: "drbp-place",
        radius: place.radius,
        color: colour,
        weight: 1,
        opacity: 0.7 * fade,
        fillOpacity: place.side === "ours" ? 0.35 : 0.16,
      }).bindTooltip(() => card(place)).addTo(group);
    }
    const placeAt = new Map(data.places.map((place) => [place.id, place]));
    for (const site of data.sites) {
      const small = data.sites.length > 80 ? 0.75 : 1;
      const size = small * { open: 30, required: 22, rival: 20, closed: 19, candidate: 17 }[site.kind];
      site.radius = size / 2 - 2;
      const icon = L.divIcon({
        className: `drbp-site drbp-${site.kind}`,
        html: symbol(site.kind, data.markers[site.kind], size),
        iconSize: [size, size],
      });
      const lines = [...site.lines, ...(placeAt.get(site.id)?.lines ?? [])];
      const marker = L.marker(site.at, { icon, zIndexOffset: 1000 * (5 - RANK[site.kind]) })
        .bindTooltip(() => card({ name: site.name, lines }))
        .on("add", () => marker.getElement().setAttribute("aria-label", site.name))
        .addTo(group);
      if (data.choices && site.choice) {
        marker.bindPopup(() => choices(site, marker), { minWidth: 190 });
        marker.on("popupopen", () => marker.closeTooltip());
      }
    }

    const key = legend(data);
    const names = L.layerGroup().addTo(group);
    let map;
    const relabel = () => label(map, names, data);
    group.on("add", () => {
      map = group._map;
      key.addTo(map);
      map.on("moveend", relabel);
      relabel();
    });
    group.on("remove", () => {
      key.remove();
      map.off("moveend", relabel);
    });
  }

  function choices(site, marker) {
    const node = card(site);
    const row = element("div", "drbp-choices", "", node);
    const offers = { open: "Force open", closed: "Force closed", free: "Stop forcing" };
    for (const [choice, text] of Object.entries(offers)) {
      if (choice === site.choice) continue;
      element("button", "", text, row).onclick = () => {
        // This is the message by which any Streamlit component returns a value.
        const value = { site: site.id, choice, time: Date.now() };
        const message = { type: "streamlit:setComponentValue", dataType: "json", value };
        window.parent.postMessage({ isStreamlitMessage: true, ...message }, "*");
        marker.closePopup();
      };
    }
    return node;
  }

  // Names stores, then the largest places, each on the first side where it covers nothing.
  function label(map, names, data) {
    names.clearLayers();
    const view = map.getSize();
    const around = (item) => {
      const { x, y } = map.latLngToContainerPoint(item.at);
      return [x - item.radius, y - item.radius, x + item.radius, y + item.radius];
    };
    const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    const markers = data.sites.map(around);
    const taken = [];
    const sites = [...data.sites].sort((a, b) => RANK[a.kind] - RANK[b.kind]);
    const siteIds = new Set(sites.map((site) => site.id));
    // Among many places, a bare code such as a tract number tells the reader nothing.
    const telling = (place) => data.places.length <= 30 || !/\d{3}/.test(place.name);
    const places = data.places.filter((place) => !siteIds.has(place.id) && telling(place));
    const ruler = document.createElement("canvas").getContext("2d");
    let placeLabels = 0;

    for (const item of [...sites, ...places]) {
      if (!item.kind && placeLabels >= MOST_PLACE_LABELS) break;
      const strong = RANK[item.kind] <= RANK.required;
      if (!strong && taken.length >= (view.x * view.y) / 11000) break;
      const text = item.name.length > 28 ? `${item.name.slice(0, 27)}…` : item.name;
      ruler.font = strong ? "bold 13px sans-serif" : "11px sans-serif";
      const [width, height] = [ruler.measureText(text).width + 4, 15];
      const [left, top, right, bottom] = around(item);
      const [x, y] = [(left + right) / 2, (top + bottom) / 2];
      const free = [
        [right + 1, y - height / 2],
        [left - width - 1, y - height / 2],
        [x - width / 2, top - height - 1],
        [x - width / 2, bottom + 1],
      ]
        .map(([a, b]) => [a, b, a + width, b + height])
        .filter((box) => box[0] > 0 && box[1] > 0 && box[2] < view.x && box[3] < view.y - 30)
        .filter((box) => !taken.some((other) => overlap(box, other)));
      const clear = free.find((box) => !markers.some((other) => overlap(box, other)));
      const box = clear ?? (strong && free[0]);
      if (!box) continue;
      taken.push(box);
      placeLabels += !item.kind;
      const icon = L.divIcon({
        className: `drbp-label${strong ? " drbp-strong" : ""}`,
        html: element("span", "", text),
        iconSize: [width, height],
        iconAnchor: [x - box[0], y - box[1]],
      });
      L.marker(item.at, { icon, pane: "labels", interactive: false, keyboard: false }).addTo(names);
    }
  }

  function legend(data) {
    const box = element("div", "drbp-legend", "");
    const add = (picture, text) => {
      const row = element("span", "", "", box);
      row.innerHTML = picture;
      row.append(text);
    };
    const drawn = (shape) => `<svg width="16" height="16">${shape}</svg>`;
    const disc = (colour) => drawn(
      `<circle cx="8" cy="8" r="6" fill="${colour}" fill-opacity=".25" stroke="${colour}"/>`);
    const line = (colour, dashes) => drawn(
      `<path d="M0 8H16" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`);

    for (const [kind, marker] of Object.entries(data.markers)) {
      if (data.sites.some((site) => site.kind === kind)) add(symbol(kind, marker, 16), marker[0]);
    }
    const has = (side) => data.places.some((place) => place.side === side) ||
      data.flows.some((flow) => flow.side === side);
    if (data.places.length) {
      add(disc(data.colours[data.served ? "ours" : "none"]), "Demand (area is volume)");
    }
    if (has("ours")) add(line(data.colours.ours, "none"), "Buys from you");
    if (has("rival")) add(line(data.colours.rival, "3 3"), "From the rival");
    if (data.served && has("none")) add(disc(data.colours.none), "Unserved");
    const control = L.control({ position: "bottomleft" });
    control.onAdd = () => box;
    return control;
  }

  return { background, plan };
})();
