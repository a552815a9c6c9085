// What the map's scripts share. Users' text only ever goes into textContent.

// Markers of a lower rank lie on top and are named first. Sizes are in pixels.
const KINDS = {
  open: { rank: 0, size: 30, strong: true },
  reply: { rank: 1, size: 27, strong: true },
  closure: { rank: 2, size: 22, strong: true, hollow: true },
  required: { rank: 3, size: 22, strong: true },
  existing: { rank: 3, size: 22, strong: true },
  closed: { rank: 4, size: 19, hollow: true },
  candidate: { rank: 5, size: 16, hollow: true },
  rival: { rank: 6, size: 17 },
  rival_candidate: { rank: 7, size: 17, hollow: true },
};
const isRival = (site) => site.kind.startsWith("rival") || site.kind === "reply";
const byRank = (a, b) => KINDS[a.kind].rank - KINDS[b.kind].rank;
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const OPENSTREETMAP = '© <a href="https://www.openstreetmap.org/copyright" target="_blank">' +
  "OpenStreetMap</a> contributors";

function element(tag, className, text, parent) {
  const node = L.DomUtil.create(tag, className, parent);
  node.textContent = text;
  return node;
}

function card(name, lines, parent) {
  const node = element("div", "drbp-card", "", parent);
  element("strong", "", name, node);
  lines.forEach((line) => element("div", "", line, node));
  return node;
}

function symbol(kind, [, colour, path], size) {
  const paint = KINDS[kind].hollow
    ? `fill="var(--paper)" stroke="${colour}" stroke-width="2.4"`
    : `fill="${colour}" stroke="#fff" stroke-width="1.4"`;
  return `<svg width="${size}" height="${size}" viewBox="-12 -12 24 24">
    <path d="${path}" ${paint} stroke-linejoin="round"/></svg>`;
}

// A Leaflet control around `node`, whose clicks do not reach the map.
function control(node, position) {
  L.DomEvent.disableClickPropagation(node).disableScrollPropagation(node);
  return Object.assign(L.control({ position }), { onAdd: () => node });
}
