// The card of whatever was clicked. It docks at an edge, clear of the controls and of the click.
class Panel {
  constructor(map, onClose) {
    this.map = map;
    this.onClose = onClose;
    this.node = element("div", "drbp-panel", "", map.getContainer());
    this.node.hidden = true;
    L.DomEvent.disableClickPropagation(this.node).disableScrollPropagation(this.node);
    L.DomEvent.on(this.node, "mousemove", L.DomEvent.stopPropagation);
    map.getContainer().addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    this.ring = L.circleMarker([0, 0], { radius: 17, className: "drbp-ring", interactive: false });
  }

  get isOpen() {
    return !this.node.hidden;
  }

  // Each entry has a `name`, `lines` and `actions`: a button's text and what it does.
  open(at, entries, takeFocus = false) {
    this.opener = takeFocus ? document.activeElement : null;
    this.node.replaceChildren();
    for (const { name, lines, actions } of entries) {
      const row = element("div", "drbp-choices", "", card(name, lines, this.node));
      for (const [text, action] of actions) {
        element("button", "", text, row).onclick = () => {
          action();
          this.close();
        };
      }
    }
    const close = element("button", "drbp-dismiss", "×", this.node);
    close.setAttribute("aria-label", "Dismiss");
    close.onclick = () => this.close();
    const onRight = this.map.latLngToContainerPoint(at).x > this.map.getSize().x / 2;
    this.node.classList.toggle("drbp-left", onRight);
    this.node.hidden = false;
    this.ring.setLatLng(at).addTo(this.map);
    if (takeFocus) this.node.querySelector("button").focus();
  }

  close() {
    if (!this.isOpen) return;
    this.node.hidden = true;
    this.node.replaceChildren();
    this.ring.remove();
    this.opener?.focus({ preventScroll: true });
    this.onClose();
  }
}
