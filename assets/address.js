// The address is the page's whole state. Controls and links change it; the server draws what it says.
window.mortality = (() => {
  // These outlive a change of data set; all other settings name that data's populations, ages or years.
  const KEPT_ACROSS_DATA = ["kt", "order", "horizon", "interest_percent", "cohort", "measure", "scale", "rate", "records", "standard", "split", "method", "book", "curve", "date", "pinned"];
  // These name one upload's columns or dates. They outlive a change of data set, but not of that upload.
  const OF_AN_UPLOAD = { records: ["group_by", "from", "to", "amounts"], book: ["value_by"] };
  const PATIENCE_MS = 10000;
  let currentPage = "", drawnAddress = "", polledAt = 0;

  const home = () => location.origin + JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const markStale = (stale) => document.getElementById("results")?.setAttribute("aria-busy", stale);

  // A null value removes a key; an empty one resets the setting, even under a shared study.
  function go(changes, page, keep = "data" in changes ? [...KEPT_ACROSS_DATA, ...Object.values(OF_AN_UPLOAD).flat()] : null) {
    const query = new URLSearchParams(location.search);
    for (const key of [...query.keys()]) {
      if ((keep && !keep.includes(key)) || key === "upload" || Object.keys(changes).some((kind) => OF_AN_UPLOAD[kind]?.includes(key))) query.delete(key);
    }
    for (const [key, value] of Object.entries(changes)) {
      query.delete(key);
      if (value === null) continue;
      const values = [value].flat();
      for (const item of values.length ? values : [""]) query.append(key, item);
    }
    const search = query.toString() ? `?${query}` : "";
    const pathname = page ? new URL(page, home()).pathname : location.pathname;
    markStale(drawnAddress !== pathname + search);
    setProps("address", { pathname, search });
  }

  function controlChanged(value, id, options) {
    // Dash's Select All also takes the options that are disabled.
    if (Array.isArray(value) && options) value = value.filter((item) => !options.some((o) => o.value === item && o.disabled));
    const isSwitch = document.querySelector(`.switch[data-field="${id.control}"]`);
    go({ [id.control]: isSwitch ? value.length > 0 : value ?? "" });
    return window.dash_clientside.no_update;
  }

  function follow() {
    markStale(drawnAddress !== location.pathname + location.search);
    for (const link of document.querySelectorAll("nav a")) link.href = home() + link.dataset.page + location.search;
  }

  // A poll overtakes the one before it, so it waits for that answer, or until that must be lost.
  function poll(count) {
    if (Date.now() - polledAt < PATIENCE_MS) return window.dash_clientside.no_update;
    polledAt = Date.now();
    return count;
  }

  function settle(drawn) {
    if (!drawn) return;
    drawnAddress = drawn.address;
    polledAt = 0;
    follow();
    if (drawn.page === currentPage) return;
    currentPage = drawn.page;
    document.getElementById("results").scrollTop = 0;
    document.querySelector("nav [aria-current]")?.removeAttribute("aria-current");
    const link = document.querySelector(`nav [data-page="${drawn.step}"]`);
    link.setAttribute("aria-current", "page");
    document.title = `${link.textContent} · Mortality Lab`;
  }

  window.dash_clientside = { ...window.dash_clientside, mortality: { controlChanged, follow, poll, settle } };
  return { go, home, setProps, page: () => currentPage };
})();
