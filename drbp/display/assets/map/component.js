// The map as a Streamlit component. It lives through the page's runs, and redraws what has changed.
(() => {
  const post = (type, message) =>
    window.parent.postMessage({ isStreamlitMessage: true, type, ...message }, "*");
  // The time makes a repeated event a new value.
  const send = (event) =>
    post("streamlit:setComponentValue", { dataType: "json", value: { ...event, time: Date.now() } });
  const parse = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
  let [view, shown] = [null, {}];

  window.addEventListener("message", ({ source, data }) => {
    if (source !== window.parent || data.type !== "streamlit:render") return;
    const { background, plan, digests, height } = data.args;
    if (height !== shown.height) post("streamlit:setFrameHeight", { height });
    if (digests.background !== shown.background) {
      const ground = parse(background);
      if (view?.canKeep(ground)) {
        view.background.show(ground);
      } else {
        view?.remove();
        view = new PlanMap(element("div", "", "", document.body), ground, send);
        shown = {};
      }
    }
    if (digests.plan !== shown.plan) view.show(parse(plan));
    shown = { ...digests, height };
  });
  post("streamlit:componentReady", { apiVersion: 1 });
})();
