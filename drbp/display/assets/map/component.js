// The map as a Streamlit component. It lives through the page's runs, and redraws what has changed.
(() => {
  const post = (type, message) =>
    window.parent.postMessage({ isStreamlitMessage: true, type, ...message }, "*");
  // The time makes a repeated event a new value.
  const send = (event) => {
    post("streamlit:setComponentValue", { dataType: "json", value: { ...event, time: Date.now() } });
    // The answer appears below the map.
    if (event.action === "explain") frameElement?.scrollIntoView({ behavior: "smooth" });
  };
  let [view, wanted, shown, busy] = [null, null, {}, false];

  async function showBackground(address) {
    // This page is at component/NAME/, below the dashboard's root.
    const background = await (await fetch(`../..${address}`)).json();
    if (view?.canKeep(background)) return view.background.show(background);
    view?.remove();
    view = new PlanMap(element("div", "", "", document.body), background, send);
    shown.digest = null;
  }

  async function catchUp() {
    while (wanted.background !== shown.background) {
      const address = wanted.background;
      try {
        await showBackground(address);
        shown.background = address;
      } catch (error) {
        // The server drops a background once the page has moved on to another.
        if (address === wanted.background) throw error;
      }
    }
    if (wanted.digest !== shown.digest) view.show(JSON.parse(new TextDecoder().decode(wanted.plan)));
    shown.digest = wanted.digest;
  }

  window.addEventListener("message", ({ source, data }) => {
    if (source !== window.parent || data.type !== "streamlit:render") return;
    if (data.args.height !== wanted?.height) post("streamlit:setFrameHeight", { height: data.args.height });
    wanted = data.args;
    if (busy) return;
    busy = true;
    catchUp().finally(() => (busy = false));
  });
  post("streamlit:componentReady", { apiVersion: 1 });
})();
