// The key to what is on the map now. `store` is the one whose trade area is shown, if any.
// In a crowd, each lesser kind of marker has a box that calls `onToggle` to hide it or show it.
function drawLegend(box, data, store, hiddenKinds, onToggle) {
  box.replaceChildren();
  const add = (picture, text, tag = "span") => {
    const row = element(tag, "", "", box);
    row.innerHTML = picture;
    row.append(text);
    return row;
  };
  const drawn = (shape) => `<svg width="16" height="16">${shape}</svg>`;
  const disc = (colour, fill = 0.25) => drawn(
    `<circle cx="8" cy="8" r="6" fill="${colour}" fill-opacity="${fill}" stroke="${colour}"/>`);
  const line = (colour, dashes) => drawn(
    `<path d="M0 8H16" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`);
  const { colours, places, shareSteps } = data;

  for (const [kind, marker] of Object.entries(data.markers)) {
    if (!data.sites.some((site) => site.kind === kind)) continue;
    const canHide = hiddenKinds.has(kind) || (data.sites.length > SMALLER_FROM_SITES && !KINDS[kind].strong);
    const row = add(symbol(kind, marker, 16), marker[0], canHide ? "label" : "span");
    if (!canHide) continue;
    const tick = Object.assign(document.createElement("input"), { type: "checkbox" });
    tick.checked = !hiddenKinds.has(kind);
    tick.onchange = () => onToggle(kind, tick.checked);
    row.prepend(tick);
  }
  const volume = data.measure === "Population" ? "People" : "Demand";
  const has = (side) => places.some((place) => place.side === side);
  if (store) {
    const colour = isRival(store) ? colours.rival : colours.ours;
    add("", "This store's share of each place:");
    for (const share of [0.05, 0.25, 1]) add(disc(colour, tradeOpacity(share)), percent(share));
  } else if (shareSteps) {
    add("", "Your share:");
    shareSteps.forEach(([least, colour], step) => add(
      disc(colour, SHARE_OPACITY), step ? `${percent(least)}+` : `under ${percent(shareSteps[1][0])}`));
  } else if (places.length) {
    const key = (side, dashes) => (data.lines ? line(colours[side], dashes) : disc(colours[side], 0.5));
    if (data.lines || !data.served) {
      add(disc(colours[data.served ? "ours" : "none"]), data.measure ? `${volume} (area is volume)` : "Location");
    }
    if (has("ours")) add(key("ours", "none"), "Buys from you");
    if (has("rival")) add(key("rival", "3 3"), "From the rival");
    if (data.served && has("none")) add(disc(colours.none), "Unserved");
  }
  for (const [level, area] of (data.areas ?? []).entries()) {
    const { color, dashArray } = areaStyle(level, data);
    add(line(color, dashArray), area.label);
  }
  box.hidden = !box.childElementCount;
}

// Drive-time areas come nearest first, and each level has its own dashes.
function areaStyle(level, data) {
  const dashArray = ["none", "6 3", "2 3"][level % 3];
  return { color: data.colours.ours, weight: 1.5, fillOpacity: 0.08, dashArray };
}
