// The address is the page's whole state. Controls and links change it; the server draws what it says.
window.mortality = (() => {
  // These outlive a change of data set, as the further inputs do. All other settings name that data's populations, ages or years.
  const KEPT_ACROSS_DATA = ["kt", "order", "horizon", "interest_percent", "cohort", "measure", "scale", "rate", "split", "method", "date", "pinned"];
  const PATIENCE_MS = 10000;
  let currentPage = "";
  let droppedKind = "data";
  let drawnAddress = "";
  let polledAt = 0;

  const home = () => location.origin + JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const markStale = (stale) => document.getElementById("results")?.setAttribute("aria-busy", stale);
  // For each further input, the keys that name its columns or dates. They outlive a change of data set, but not of that input.
  const keysByInput = () => JSON.parse(document.querySelector(".frame").dataset.inputs);

  // Tells whether a key of the address still means something after these changes.
  function outlives(key, changes) {
    if (key === "upload") return false;
    for (const [input, dependentKeys] of Object.entries(keysByInput())) {
      if (key === input) return true;
      if (dependentKeys.includes(key)) return !(input in changes);
    }
    return !("data" in changes) || KEPT_ACROSS_DATA.includes(key);
  }

  // Changes the address, and opens another page if one is named. With `onlyKeep`, all other keys are dropped first.
  // A null value removes a key; an empty one resets the setting, even under a shared study.
  function go(changes, page, onlyKeep) {
    const query = new URLSearchParams(location.search);
    for (const key of [...query.keys()]) {
      const stays = onlyKeep ? onlyKeep.includes(key) : outlives(key, changes);
      if (!stays) query.delete(key);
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
    if (Array.isArray(value) && options) {
      // Dash's Select All also takes the options that are disabled.
      const disabled = options.filter((option) => option.disabled).map((option) => option.value);
      value = value.filter((item) => !disabled.includes(item));
    }
    const isSwitch = document.querySelector(`.switch[data-field="${id.control}"]`);
    go({ [id.control]: isSwitch ? value.length > 0 : value ?? "" });
    return window.dash_clientside.no_update;
  }

  // Marks the results as stale if the address has moved on, and gives the tabs' links the same settings.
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

  // Takes note of what the server has drawn, and marks the tab of a page that has just been opened.
  function settle(drawn) {
    if (!drawn) return;
    drawnAddress = drawn.address;
    droppedKind = drawn.drops;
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
  return { go, home, setProps, page: () => currentPage, droppedKind: () => droppedKind };
})();
