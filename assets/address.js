// The address is the page's whole state. Controls and links change it; the server draws what it says.
window.mortality = (() => {
  const MOST_HIGHLIGHTED = 8;
  // What the server last drew; see `show` in callbacks/wiring.py.
  let drawn = { page: "", address: "", drops: "data" };

  const home = () => location.origin + JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const markStale = (stale) => document.getElementById("results")?.setAttribute("aria-busy", stale);
  const here = () => location.pathname + location.search;
  // For each input, the keys that name its columns or dates, and so go with it.
  const keysByInput = () => JSON.parse(document.querySelector(".frame").dataset.inputs);

  // Tells whether a key of the address still means something after these changes. Naming the sample that a page opened on changes no input.
  function outlives(key, changes, query) {
    const isSwapped = (input) => changes[input] !== (query.get(input) ?? (query.has("shared") ? "" : "sample"));
    return key !== "upload" && key !== "into" && !Object.keys(changes).some((input) => isSwapped(input) && keysByInput()[input]?.includes(key));
  }

  // Changes the address, and opens another page if one is named. With `onlyKeep`, all other keys are dropped first.
  // A null value removes a key; an empty one resets the setting, even under a shared study.
  function go(changes, page, onlyKeep) {
    // The server may have brought the address up to date.
    const query = new URLSearchParams(drawn.address === here() ? drawn.search : location.search);
    for (const key of [...query.keys()]) {
      const stays = onlyKeep ? onlyKeep.includes(key) : outlives(key, changes, query);
      if (!stays) query.delete(key);
    }
    // With this key, the server fits the settings to the new data.
    if ("data" in changes && !query.has("was")) query.set("was", query.get("data") ?? "");
    for (const [key, value] of Object.entries(changes)) {
      query.delete(key);
      if (value === null) continue;
      const values = [value].flat();
      for (const item of values.length ? values : [""]) query.append(key, item);
    }
    const search = query.toString() ? `?${query}` : "";
    const pathname = page ? new URL(page, home()).pathname : location.pathname;
    markStale(drawn.address !== pathname + search);
    if (pathname + search !== here()) closeMessage();
    setProps("address", { pathname, search });
  }

  function controlChanged(value, id, options) {
    if (Array.isArray(value) && options) {
      // Dash's Select All also takes the options that are disabled.
      const disabled = options.filter((option) => option.disabled).map((option) => option.value);
      value = value.filter((item) => !disabled.includes(item));
    }
    const isSwitch = document.querySelector(`.switch[data-field="${id.control}"]`);
    const query = new URLSearchParams(location.search);
    // Other data may call for another opening.
    const held = Object.entries((id.control !== "data" && drawn.held) || {}).filter(([key]) => !query.has(key));
    go({ ...Object.fromEntries(held), [id.control]: isSwitch ? value.length > 0 : value ?? "" });
    return window.dash_clientside.no_update;
  }

  // Puts a population first among the highlighted ones, or takes it out. `shown` are those of the figure.
  function toggleHighlight(label, shown) {
    const query = new URLSearchParams(location.search);
    const before = query.has("highlight") ? query.getAll("highlight").filter(Boolean) : shown;
    const others = before.filter((other) => other !== label);
    go({ highlight: others.length < before.length ? others : [label, ...others].slice(0, MOST_HIGHLIGHTED) });
  }

  // A message such as "Saved" is about the settings that it was given for.
  const closeMessage = () => setProps("message", { children: null });
  window.addEventListener("popstate", closeMessage);

  // Marks the results as stale if the address has moved on, and gives the tabs' links the same settings.
  function follow() {
    markStale(drawn.address !== here());
    for (const link of document.querySelectorAll("nav a")) link.href = home() + link.dataset.page + location.search;
    // A message may arrive after the settings have changed.
    const about = document.querySelector("#message [data-about]");
    about?.classList.toggle("outdated", about.dataset.about !== here());
  }

  // A poll would overtake the answer that is on its way.
  const poll = (count) => (window.mortality.isRedrawing() ? window.dash_clientside.no_update : count);

  // Takes note of what the server has drawn, and marks the tab of a page that has just been opened.
  function settle(latest) {
    if (!latest) return;
    const isAnotherPage = latest.page !== drawn.page;
    drawn = latest;
    follow();
    for (const button of document.querySelectorAll("header [data-action]")) button.disabled = !drawn.has_a_study;
    if (!isAnotherPage) return;
    document.getElementById("results").scrollTop = 0;
    document.querySelector("nav [aria-current]")?.removeAttribute("aria-current");
    const link = document.querySelector(`nav [data-page="${drawn.step}"]`);
    link.setAttribute("aria-current", "page");
    document.title = `${link.textContent} · Mortality Lab`;
  }

  window.dash_clientside = { ...window.dash_clientside, mortality: { controlChanged, follow, poll, settle } };
  return { go, toggleHighlight, home, setProps, page: () => drawn.page, droppedKind: () => drawn.drops };
})();
