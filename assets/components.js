// Our own Dash components; layouts/components.py is their Python side. They are lighter than dcc.Graph and html.Table:
// a figure is drawn once, those in view come first, and a table's cells are not components of their own.
(() => {
  const { createElement: element, useEffect, useRef } = window.React;
  const CONFIG = { displayModeBar: false };
  // The figures that are still to be drawn, as text, by the element that holds each.
  const waiting = new Map();

  function loadPlotly(onload) {
    const src = `${window.mortality.home()}_dash-component-suites/plotly/package_data/plotly.min.js`;
    // `send` comes back once the server answers again.
    const onerror = () => window.mortality.send(src, { method: "HEAD" }, { insists: true }).then(() => setTimeout(loadPlotly, 500, onload));
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  }
  let loading;
  const plotlyLoaded = () => (loading ??= new Promise(loadPlotly));
  // It blocks the page for a second. The opening page has its answer in words, so there it waits for its first figure.
  const isOnOpeningPage = new URL(window.mortality.home()).pathname.startsWith(location.pathname.replace(/summary$/, ""));
  if (!isOnOpeningPage) plotlyLoaded();

  function inView(place) {
    const box = place.getBoundingClientRect();
    return box.top < innerHeight && box.bottom > 0;
  }

  // On a figure that lists the highlighted populations, a click on one changes that list.
  function answerClicks(place, highlighted) {
    place.removeAllListeners?.("plotly_click");
    if (!highlighted) return;
    place.on("plotly_click", ({ points: [point] }) => {
      const label = point.customdata ?? point.data.meta?.label;
      if (label) window.mortality.toggleHighlight(label, highlighted);
    });
  }

  // Draws the waiting figures that are in view, or else one of the others, and then gives the browser a turn.
  async function drawWaiting() {
    await plotlyLoaded();
    const visible = [...waiting.keys()].filter(inView);
    for (const place of visible.length ? visible : [...waiting.keys()].slice(0, 1)) {
      const { data, layout } = JSON.parse(waiting.get(place));
      waiting.delete(place);
      window.Plotly.react(place, data, { ...layout, width: place.clientWidth }, CONFIG).then(() => {
        answerClicks(place, layout.meta?.highlight);
        place.removeAttribute("aria-busy");
      });
    }
    if (waiting.size) drawSoon(visible.length ? 120 : 10);
  }

  let timer;
  function drawSoon(delay) {
    clearTimeout(timer);
    timer = setTimeout(drawWaiting, delay);
  }

  function Figure({ figure, label, height }) {
    const ref = useRef();
    useEffect(() => {
      const place = ref.current;
      const enqueue = () => {
        place.setAttribute("aria-busy", true);
        waiting.set(place, figure);
        drawSoon(0);
      };
      enqueue();
      const resizing = new ResizeObserver(() => {
        const isDrawnAndVisible = place.layout && place.clientWidth;
        if (isDrawnAndVisible && place.layout.width !== place.clientWidth) enqueue();
      });
      resizing.observe(place);
      return () => {
        resizing.disconnect();
        waiting.delete(place);
      };
    }, [figure]);
    useEffect(() => {
      const place = ref.current;
      return () => window.Plotly?.purge(place);
    }, []);
    return element("div", { ref, role: "img", "aria-label": label, "aria-busy": true, style: { height, overflow: "hidden" } });
  }

  // A row's offer holds the keys of the address that choose its model.
  function Table({ columns, numeric, rows, label, offers }) {
    const cells = (tag, texts, more) => texts.map((text, n) => element(tag, { key: n, className: numeric[n] ? "number" : undefined, ...more }, text));
    const head = element("thead", null, element("tr", null, cells("th", columns, { scope: "col" }), offers && element("th", { scope: "col" }, "Choose")));
    const offer = (n) => element("td", null, offers[n] && element("button", { type: "button", className: "button", "data-set": offers[n], "data-to": "summary" }, "Use this model"));
    const body = element("tbody", null, rows.map((row, n) => element("tr", { key: n }, cells("td", row), offers && offer(n))));
    return element("div", { className: "scroll", tabIndex: 0, role: "group", "aria-label": label }, element("table", null, head, body));
  }

  // Turns runs of [tag, text], from reporting/typesetting.py, into elements.
  const typeset = (runs) => runs.map(([tag, text], n) => (tag ? element(tag, { key: n }, text) : text));

  const headline = ([caption, value, under]) => element("p", { key: caption }, element("span", null, caption), element("strong", null, value), element("span", null, under));

  function Card({ name, title, heading, aid, wide, headlines, formats, figure, table, stamp, footnote }) {
    const save = (format) => element("button", { key: format, type: "button", "data-save": format.toLowerCase(), "aria-label": `${format}: download ${title}` }, format);
    return element(
      "section", { className: wide ? "card wide" : "card", "data-card": name },
      element("div", { className: "card-head" }, element("h2", null, typeset(heading)), element("div", { className: "saves" }, formats.map(save))),
      element("p", { className: "aid" }, typeset(aid)),
      headlines.length ? element("div", { className: "headlines" }, headlines.map(headline)) : null,
      figure && element(Figure, { ...figure, label: title }),
      table && stamp ? element("p", { className: "stamp" }, stamp) : null,
      table && element(Table, { ...table, label: title }),
      footnote && element("p", { className: "aid" }, footnote),
    );
  }

  window.mortality_components = { Card, Figure, Table };
})();
