// The whole map. `show` takes what drbp/display/_map.py prepares, and `send` reports the user's acts.
const FORCING = {
  candidate: { open: "Force open", closed: "Force closed", free: "Stop forcing" },
  existing: { open: "Keep open", closed: "Force closed", free: "Stop forcing" },
};

class PlanMap {
  constructor(container, background, send) {
    const flat = !background.outlines;
    const map = L.map(container, {
      crs: flat ? L.CRS.Simple : L.CRS.EPSG3857,
      center: L.latLngBounds(background.bounds).getCenter(),
      zoom: 2,
      minZoom: flat ? -3 : 0,
      maxZoom: flat ? 14 : 18,
      zoomSnap: 0.1,
      scrollWheelZoom: false,
      trackResize: false,
    });
    container.setAttribute("aria-label", "Map");
    Object.assign(this, { map, send, store: null, hiddenKinds: new Set() });
    this.background = new Background(map, background);
    map.framedZoom = () => (this.background.moved ? map.getBoundsZoom(this.background.bounds) : 99);
    this.places = new Places(map);
    this.areas = L.layerGroup().addTo(map);
    this.sites = new Sites(map, {
      hover: (group) => this.hoverSite(group),
      select: (group, byKey) => this.select(group, byKey),
      move: (group, { lat, lng }) => send({ action: "move", sites: ids(group), at: [lat, lng] }),
    });
    this.labels = map.createPane("labels");
    this.legend = element("div", "drbp-legend", "");
    control(this.legend, "bottomleft").addTo(map);
    this.panel = new Panel(map, () => this.highlight(null));
    this.tooltip = L.tooltip({ offset: [8, 0] });
    this.areaButton = this.makeAreaButton();

    map.on("moveend", () => this.relabel());
    map.on("zoomstart", () => this.labels.replaceChildren());
    map.on("mousemove", ({ layerPoint }) => this.hoverPlace(layerPoint));
    map.on("mouseout movestart", () => this.hoverSite(null));
    map.on("click", ({ latlng }) => this.clickGround(latlng));
  }

  // Whether another background can replace this one, without a new map.
  canKeep(background) {
    return ["planarFactor", "dark"].every((name) => background[name] === this.background.data[name]);
  }

  remove() {
    const container = this.map.getContainer();
    this.map.remove();
    container.remove();
  }

  show(plan) {
    const shade = this.background.data.dark ? 2 : 1;
    const data = { ...plan, shareSteps: plan.shareSteps?.map((step) => [step[0], step[shade]]) };
    this.data = data;
    this.map.getContainer().classList.toggle("drbp-shares", Boolean(data.shareSteps));
    this.placeAt = new Map(data.places.map((place) => [place.id, place]));
    this.store = null;
    this.hoverSite(null);
    this.places.show(data);
    this.sites.show(data, this.hiddenKinds);
    this.drawAreas();
    this.drawLegend();
    if (data.pickArea) this.areaButton.addTo(this.map);
    else this.areaButton.remove();
    this.relabel();

    // An open card follows its store to the new plan.
    const group = this.sites.groups.find((sites) => ids(sites).includes(this.selected));
    if (group && this.panel.isOpen) this.select(group);
    else this.panel.close();
  }

  drawLegend() {
    const { data, hiddenKinds } = this;
    drawLegend(this.legend, data, data.sites[this.store], hiddenKinds, (kind, isShown) => {
      hiddenKinds[isShown ? "delete" : "add"](kind);
      this.sites.show(data, hiddenKinds);
      this.relabel();
    });
  }

  drawAreas() {
    this.areas.clearLayers();
    for (const [level, { rings }] of (this.data.areas ?? []).entries()) {
      const style = { ...areaStyle(level, this.data), className: "drbp-area", interactive: false };
      L.polygon(rings, style).addTo(this.areas);
    }
    const credit = `Drive times ${OPENSTREETMAP}`;
    this.map.attributionControl.removeAttribution(credit);
    if (this.data.roads) this.map.attributionControl.addAttribution(credit);
  }

  relabel() {
    if (!this.data) return;
    this.places.project();
    this.sites.arrange();
    const controls = [...this.map.getContainer().querySelectorAll(".leaflet-control")];
    drawLabels(this.map, this.labels, this.sites.groups, this.data.places, controls);
  }

  makeAreaButton() {
    const button = element("button", "drbp-keep-area", "Keep the area in view");
    button.onclick = () => {
      const box = this.map.getBounds();
      this.send({ action: "area", box: [box.getSouth(), box.getWest(), box.getNorth(), box.getEast()] });
    };
    return control(button, "topright");
  }

  tell(at, content) {
    if (content) this.tooltip.setLatLng(at).setContent(content).openOn(this.map);
    else this.tooltip.close();
  }

  hoverSite(group) {
    [this.hoveredSite, this.hoveredPlace] = [group, null];
    if (!group) return this.tell();
    const [site, ...others] = group;
    const place = this.placeAt.get(site.id);
    this.tell(site.at, card(site.name, [
      ...site.lines,
      ...(others.length ? [`Or here: ${others.map((other) => other.name).join(", ")}`] : []),
      ...(place ? this.places.describe(place) : []),
    ]));
  }

  hoverPlace(point) {
    if (this.hoveredSite || !this.data) return;
    const place = this.places.at(point);
    if (place === this.hoveredPlace) return;
    this.hoveredPlace = place;
    this.tell(place?.at, place && card(place.name || place.id, this.places.describe(place)));
  }

  select(group, byKey = false) {
    this.hoverSite(null);
    this.selected = group[0].id;
    const entries = group.map((site) => ({ ...site, actions: this.actions(site) }));
    this.panel.open(group[0].at, entries, byKey);
    const store = this.data.sites.indexOf(group[0]);
    const sells = this.data.places.some((place) => place.goes?.some(([to]) => to === store));
    this.highlight(sells ? store : null);
  }

  highlight(store) {
    if (store === this.store) return;
    this.store = store;
    this.places.highlight(store);
    this.drawLegend();
  }

  actions(site) {
    const act = (action, more) => () => this.send({ action, sites: [site.id], ...more });
    const offers = this.data.forcible?.includes(site.role) ? FORCING[site.role] : {};
    const actions = Object.entries(offers)
      .filter(([choice]) => choice !== site.choice)
      .map(([choice, text]) => [text, act("force", { choice })]);
    if (this.data.explain && site.role in FORCING) actions.push(["Why?", act("explain")]);
    if (this.data.addRoles) actions.push(["Remove", act("remove")]);
    return actions;
  }

  clickGround({ lat, lng }) {
    if (this.panel.isOpen || !this.data?.addRoles) return this.panel.close();
    this.selected = null;
    const actions = this.data.addRoles.map(([role, text]) =>
      [text, () => this.send({ action: "add", role, at: [lat, lng] })]);
    this.panel.open([lat, lng], [{ name: "At this point", lines: [], actions }]);
  }
}

const ids = (group) => group.map((site) => site.id);
