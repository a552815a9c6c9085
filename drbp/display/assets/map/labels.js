// Names stores, then the largest places, each where it covers nothing.
const MOST_PLACE_LABELS = 14;
const MOST_RIVALS_NAMED = 12;
const MOST_LABELS_TRIED = 250;
const PIXELS_PER_LABEL = 14000;
const LABEL_HEIGHT = 15;
// What the plan changes is always named: in a crowd from further off, with a line to its marker.
const ALWAYS_NAMED = ["open", "closure", "reply"];
const LEADER_LENGTHS = [0, 22, 44, 70];
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1]];
const CORNERS = [[0.8, -0.6], [-0.8, -0.6], [0.8, 0.6], [-0.8, 0.6]];

// Boxes are [left, top, right, bottom], in pixels from the corner of the view.
const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

// `controls` are the elements that lie over the map.
function drawLabels(map, pane, groups, places, controls) {
  const view = map.getSize();
  const corner = map.containerPointToLayerPoint([0, 0]);
  const around = ({ point, radius }) => {
    const { x, y } = point.subtract(corner);
    return [x - radius, y - radius, x + radius, y + radius];
  };
  const inView = (item) => overlap(around(item), [0, 0, view.x, view.y]);
  const sites = groups.filter(inView).map((group) => ({ ...group[0], ...group }));
  const markers = sites.map((site) => ({ box: around(site), weight: KINDS[site.kind].strong ? 20 : 2 }));
  const siteIds = new Set(groups.flat().map((site) => site.id));
  // In a crowd, a bare code such as a tract number tells the reader nothing.
  const telling = (name, crowd) => crowd <= 30 || !/\d{3}/.test(name);
  const fewRivals = sites.filter(isRival).length <= MOST_RIVALS_NAMED;
  const isNamed = (site) => (fewRivals || !isRival(site)) && telling(site.name, sites.length / 2);
  const items = [
    ...sites.filter((site) => KINDS[site.kind].strong || isNamed(site)),
    ...places.filter((place) =>
      !siteIds.has(place.id) && telling(place.name || place.id, places.length) && inView(place)),
  ];
  const ruler = document.createElement("canvas").getContext("2d");
  const taken = controls.map((node) => node.getBoundingClientRect())
    .map(({ left, top, right, bottom }) => [left, top, right, bottom]);
  const [nodes, named] = [[], new Set()];
  let placeLabels = 0;

  for (const item of items.slice(0, MOST_LABELS_TRIED)) {
    const [strong, name] = [KINDS[item.kind]?.strong, item.name || item.id];
    const always = ALWAYS_NAMED.includes(item.kind);
    if (!item.kind && placeLabels >= MOST_PLACE_LABELS) break;
    if (!strong && named.size >= (view.x * view.y) / PIXELS_PER_LABEL) break;
    if (!strong && named.has(name)) continue;
    const text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
    ruler.font = always ? "bold 13px sans-serif" : strong ? "bold 11px sans-serif" : "11px sans-serif";
    const width = ruler.measureText(text).width + 4;
    const spots = labelSpots(item.point.subtract(corner), item.radius, width, always)
      .filter(({ box }) => box[0] > 0 && box[1] > 0 && box[2] < view.x && box[3] < view.y)
      .filter(({ box }) => !taken.some((other) => overlap(box, other)));
    for (const spot of spots) {
      spot.covered = markers.reduce((sum, { box, weight }) => sum + overlap(spot.box, box) * weight, 0);
    }
    const cost = ({ covered, length }) => Math.min(covered, 20 + covered / 20) + length / 15;
    const [spot] = spots.sort((a, b) => cost(a) - cost(b));
    if (!spot || (!always && spot.covered)) continue;
    taken.push(spot.box);
    named.add(name);
    placeLabels += !item.kind;

    const label = element("div", `drbp-label${strong ? " drbp-strong" : ""}`, text);
    const [left, top] = [spot.box[0] + corner.x, spot.box[1] + corner.y];
    label.style.cssText = `left:${left}px;top:${top}px;width:${width}px;font:${ruler.font}`;
    nodes.push(label);
    if (!spot.length) continue;
    const leader = element("div", "drbp-leader", "");
    leader.style.cssText = `left:${item.point.x}px;top:${item.point.y}px;width:${spot.length}px;` +
      `transform:rotate(${spot.angle}rad) translateX(${item.radius}px)`;
    nodes.push(leader);
  }
  pane.replaceChildren(...nodes);
}

// The boxes that a label could take around a marker, each with the line that would lead to it.
function labelSpots({ x, y }, radius, width, mayLead) {
  return LEADER_LENGTHS.slice(0, mayLead ? undefined : 1).flatMap((length) =>
    (length ? [...SIDES, ...CORNERS] : SIDES).map(([east, south]) => {
      const reach = radius + 1 + length;
      const left = x + east * reach + ((Math.sign(east) - 1) * width) / 2;
      const top = y + south * reach + (((east ? 0 : south) - 1) * LABEL_HEIGHT) / 2;
      return { box: [left, top, left + width, top + LABEL_HEIGHT], length, angle: Math.atan2(south, east) };
    }));
}
