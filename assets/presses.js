// What a button does is named by its data- attribute; see layouts/widgets.py.
(() => {
  const { go, home, setProps, say, chooseFiles, download, saveCard } = window.mortality;
  const root = document.documentElement;
  const LONGEST_SUBJECT = 80;
  // A typed value that changes nothing leaves the address as it is.
  const TYPING_MS = 2000;

  function setTheme(theme) {
    root.className = theme;
  }
  const system = matchMedia("(prefers-color-scheme: dark)");
  const usualTheme = () => localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  setTheme(usualTheme());
  system.addEventListener("change", () => setTheme(usualTheme()));

  // Names a file after the page's subject, as 'workbook-spain-females.xlsx', so that two downloads can be told apart.
  function named(file) {
    const whom = document.querySelector(".heading")?.dataset.subject;
    if (!whom || whom.length > LONGEST_SUBJECT || !/^(workbook|report|xtbml)\./.test(file)) return file;
    return file.replace(".", () => `-${whom.toLowerCase().match(/[\p{L}\d]+/gu)?.join("-") ?? ""}.`);
  }

  const SLOW_ACTIONS = ["share", "save", "pin", "compare-pinned", "share-saved", "answer", "read-again", "read-as-other", "reuse-recipe", "download-spain", "fetch", "rank"];
  // What a press does, by the data- attribute that the button has.
  const PRESSES = {
    page: (data) => go({}, data.page),
    set: (data) => go(JSON.parse(data.set), data.to),
    // The data set stays, unless it is all that is left to reset.
    reset: () => go({}, null, /^\?data=[^&]*$/.test(location.search) ? [] : ["data"]),
    action: (data) => {
      if (data.confirm && !confirm(data.confirm)) return;
      // A name that is typed into the message goes with the press, so that message must stay.
      if (SLOW_ACTIONS.includes(data.action) && !document.querySelector("#message input:not([readonly])")) say("Working…");
      // A new reading starts with its totals.
      if (["answer", "read-again"].includes(data.action)) document.querySelector("main").scrollTo(0, 0);
      setProps("action", { data: { action: data.action, target: data.target, home: home(), at: Date.now() } });
    },
    upload: (data) => chooseFiles(data.upload, data.target, data.into),
    // What is typed into the named boxes of a button's card goes with it.
    download: (data, element) => {
      const typed = Object.fromEntries([...(element.closest(".card")?.querySelectorAll("input[name]") ?? [])].map((box) => [box.name, box.value]));
      const words = `${typed.label_name ?? ""} ${typed.label_name ? typed.label_version : ""}`.toLowerCase().match(/[\p{L}\d]+/gu);
      download(data.download, words ? data.file.replace("basis", () => words.join("-")) : data.file ?? named(data.download), typed);
    },
    save: (data, element) => saveCard(element.closest("[data-card]"), data.save),
    close: () => say(""),
    skip: () => document.getElementById("results").focus(),
    copy: (data, element) => {
      // navigator.clipboard needs HTTPS, which an intranet often lacks.
      element.parentElement.querySelector("input").select();
      document.execCommand("copy");
    },
    theme: () => {
      localStorage.setItem("theme", root.className === "dark" ? "light" : "dark");
      setTheme(usualTheme());
    },
  };

  // Dash takes a slider's box on leaving it, and a name needs its button.
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Enter") return;
    if (target.matches(".dash-range-slider-input")) target.blur();
    if (target.matches("label.link input")) target.closest("label").nextElementSibling?.click();
  });

  // The totals of a reading are stale while its answers differ from those that it was drawn with.
  const watched = new WeakSet();
  document.addEventListener("focusin", ({ target }) => {
    const reading = target.closest(".reading");
    if (!reading || watched.has(reading)) return;
    watched.add(reading);
    const shown = () => [...reading.querySelectorAll(".answers :is(.dash-dropdown-trigger, input[type=text])")].map((box) => box.value || box.textContent).join("\n");
    const first = shown();
    const compare = () => reading.classList.toggle("changed", shown() !== first);
    new MutationObserver(compare).observe(reading, { subtree: true, childList: true, characterData: true });
    reading.addEventListener("input", compare);
  });

  // A box gives its value as it is left, and the address follows a moment later. A press in between must wait for that.
  let typing = null;
  document.addEventListener("change", ({ target }) => {
    if (!target.matches(":is(aside, .toolbar) .field input:is([type=text], [type=number])")) return;
    const before = location.href, deadline = Date.now() + TYPING_MS;
    const settled = (typing = new Promise(function look(done) {
      if (location.href !== before || Date.now() > deadline) done();
      else setTimeout(look, 20, done);
    }).then(() => typing === settled && (typing = null)));
  }, true);

  document.addEventListener("click", async (event) => {
    const element = event.target.closest("button, a");
    const kind = element && Object.keys(PRESSES).find((name) => name in element.dataset);
    if (!kind || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (typing) await typing;
    PRESSES[kind](element.dataset, element);
  });
})();
