// Names stores, then the largest places, each on the first side where it covers nothing.
const MOST_PLACE_LABELS = 14;
const MOST_LABELS_TRIED = 250;
const PIXELS_PER_LABEL = 11000;

function drawLabels(map, pane, groups, places) {
  const view = map.getSize();
  const corner = map.containerPointToLayerPoint([0, 0]);
  const around = ({ point, radius }) => {
    const { x, y } = point.subtract(corner);
    return [x - radius, y - radius, x + radius, y + radius];
  };
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const inView = (item) => overlap(around(item), [0, 0, view.x, view.y]);
  const sites = groups.filter(inView).map((group) => ({ ...group[0], ...group }));
  const markers = sites.map(around);
  const siteIds = new Set(groups.flat().map((site) => site.id));
  // In a crowd, a bare code such as a tract number tells the reader nothing.
  const telling = (name, crowd) => crowd <= 30 || !/\d{3}/.test(name);
  const items = [
    ...sites.filter((site) => KINDS[site.kind].strong || telling(site.name, sites.length / 2)),
    ...places.filter((place) =>
      !siteIds.has(place.id) && telling(place.name || place.id, places.length) && inView(place)),
  ];
  const ruler = document.createElement("canvas").getContext("2d");
  const [taken, labels, named] = [[], [], new Set()];
  let placeLabels = 0;

  for (const item of items.slice(0, MOST_LABELS_TRIED)) {
    const [strong, name] = [KINDS[item.kind]?.strong, item.name || item.id];
    if (!item.kind && placeLabels >= MOST_PLACE_LABELS) break;
    if (!strong && taken.length >= (view.x * view.y) / PIXELS_PER_LABEL) break;
    if (!strong && named.has(name)) continue;
    const text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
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
    const covered = (box) => markers.reduce(
      (sum, other, i) => sum + overlap(box, other) * (KINDS[sites[i].kind].strong ? 10 : 1), 0);
    const [box] = free.sort((a, b) => covered(a) - covered(b));
    if (!box || (!strong && covered(box))) continue;
    taken.push(box);
    named.add(name);
    placeLabels += !item.kind;
    const label = element("div", `drbp-label${strong ? " drbp-strong" : ""}`, text);
    label.style.cssText = `left:${box[0] + corner.x}px;top:${box[1] + corner.y}px;width:${width}px`;
    labels.push(label);
  }
  pane.replaceChildren(...labels);
}
