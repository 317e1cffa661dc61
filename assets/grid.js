// An upload as a grid, on which the user marks ages, years and values. mortality_service/pointing.py is its other side.
(() => {
  const { createElement: element, useEffect, useRef, useState } = window.React;
  const { arrive, home, say, save, send, reasonOf } = window.mortality;
  const { Figure } = window.mortality_components;
  const ROWS_AT_ONCE = 100, MOST_ROWS = 2000, MOST_LISTED = 40, MOST_BUTTONS = 16;
  const SEXES = { "": "As marked or named", male: "Males", female: "Females", total: "Both sexes" };
  const SCALES = { "": "As the values show", 1: "As they are", 100: "Per cent", 1000: "Per 1,000", 10000: "Per 10,000", 100000: "Per 100,000" };

  const letters = (column) => (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));
  const columnOf = (text) => [...text].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1;
  const span = (from, to) => Array.from({ length: Math.max(to - from, 0) }, (_, n) => from + n);
  const holds = (area, row, column) => area && row >= area.top && row <= area.bottom && column >= area.left && column <= area.right;
  const overlap = (a, b) => a.top <= b.bottom && b.top <= a.bottom && a.left <= b.right && b.left <= a.right;

  // 'B5:B' runs to the last row, and 'B4:4' to the last column.
  function areaOf(cells) {
    const found = /^([A-Z]{1,3})([1-9]\d*)(:(?=.)([A-Z]{0,3})([1-9]\d*)?)?$/.exec(cells.trim().toUpperCase());
    if (!found) return null;
    const top = found[2] - 1, left = columnOf(found[1]);
    const bottom = !found[3] ? top : found[5] ? found[5] - 1 : Infinity;
    const right = !found[3] ? left : found[4] ? columnOf(found[4]) : Infinity;
    return { top: Math.min(top, bottom), bottom: Math.max(top, bottom), left: Math.min(left, right), right: Math.max(left, right) };
  }

  // A range that reaches the last row is left open.
  function cellsBetween([row, column], [otherRow, otherColumn], height) {
    const top = Math.min(row, otherRow), bottom = Math.max(row, otherRow);
    const first = letters(Math.min(column, otherColumn)) + (top + 1);
    if (row === otherRow && column === otherColumn) return first;
    return `${first}:${letters(Math.max(column, otherColumn))}${bottom === height - 1 && bottom > top ? "" : bottom + 1}`;
  }

  async function post(attempt, step, body = {}) {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const response = await send(`${home()}grid/${attempt}/${step}`, options);
    if (!response.ok) throw Error(await reasonOf(response));
    return response.json();
  }

  // The server's answer to the latest request; the one before stays until it has come.
  function useAnswer(attempt, step, body, delay = 0) {
    const key = JSON.stringify(body);
    const [state, setState] = useState({});
    useEffect(() => {
      let isWanted = true;
      const keep = (outcome) => isWanted && setState({ ...outcome, key, asked: body });
      const ask = () => post(attempt, step, body).then((answer) => keep({ answer }), (error) => keep({ error: error.message }));
      const timer = setTimeout(() => (body ? ask() : keep({})), delay);
      return () => {
        isWanted = false;
        clearTimeout(timer);
      };
    }, [attempt, key]);
    return { ...state, busy: state.key !== key || undefined };
  }

  const button = (label, onClick, more) => element("button", { type: "button", className: "button", onClick, ...more }, label);
  const notice = (text, tone, key) => element("div", { key, className: `notice ${tone}` }, element("p", null, text));
  const labelled = (label, control) => element("label", null, element("span", null, label), control);
  const typed = (label, value, set, more) => labelled(label, element("input", { value, onChange: (event) => set(event.target.value), ...more }));
  function chosen(label, value, set, choices) {
    const options = Object.entries(choices).sort(([a], [b]) => (b === "") - (a === "")).map(([key, text]) => element("option", { key, value: key }, text));
    return labelled(label, element("select", { value, "aria-label": label, onChange: (event) => set(event.target.value) }, options));
  }

  function Cells({ attempt, at, sheet, width, marks, names, selection, select }) {
    const [rows, setRows] = useState(sheet.rows);
    const [column, setColumn] = useState(0);
    const anchor = useRef([0, 0]);
    const { answer, asked, error, busy } = useAnswer(attempt, "cells", { sheet: at, rows, column });
    if (!answer) return error ? notice(error, "error") : element("p", { "aria-busy": true }, "Loading the cells…");
    const columns = span(asked.column, Math.min(asked.column + width, sheet.width));
    const areas = marks.map((mark) => ({ ...areaOf(mark.cells), role: mark.role }));
    const selected = areaOf(selection);

    const choose = (from, to, event) => {
      if (!event.shiftKey) anchor.current = from;
      select(cellsBetween(anchor.current, to, sheet.height));
    };
    // A whole column or row starts where its numbers do.
    const isNumber = (text) => /^[-+<]?\s?\d/.test(text ?? "");
    const firstRow = () => asked.rows[answer.findIndex((texts) => texts.filter(isNumber).length > 1 && texts.slice(0, 3).some((text) => /^\D{0,2}\d{1,3}(\D|$)/.test(text)))] ?? 0;
    const firstColumn = (texts) => asked.column + Math.max(texts.findIndex(isNumber), 0);

    const cell = (row, n, text) => {
      const roles = areas.filter((area) => holds(area, row, n)).map((area) => area.role);
      return element("td", {
        key: n, "data-cell": letters(n) + (row + 1), "data-mark": roles[0], className: holds(selected, row, n) ? "selected" : undefined,
        title: [text.length > 18 && text, ...roles.map((role) => names[role])].filter(Boolean).join("\n") || undefined,
        onMouseDown: (event) => choose([row, n], [row, n], event),
        onMouseEnter: (event) => event.buttons === 1 && choose(null, [row, n], { shiftKey: true }),
      }, text);
    };
    const gap = (from, to) => {
      const more = () => setRows([...rows, ...span(from, Math.min(to, from + ROWS_AT_ONCE))].sort((a, b) => a - b).slice(-MOST_ROWS));
      return element("tr", { key: `gap ${from}` }, element("td", { colSpan: columns.length + 1, className: "gap" }, button(`Show rows ${from + 1} to ${to}`, more, { className: "" })));
    };
    const body = asked.rows.flatMap((row, n) => {
      const whole = (event) => choose([row, firstColumn(answer[n])], [row, sheet.width - 1], event);
      const head = element("th", { scope: "row", onClick: whole }, row + 1);
      const line = element("tr", { key: row }, head, answer[n].map((text, k) => cell(row, columns[k], text)));
      const expected = n ? asked.rows[n - 1] + 1 : 0;
      return row > expected ? [gap(expected, row), line] : [line];
    });
    const head = columns.map((n) => element("th", { key: n, scope: "col", onClick: (event) => choose([firstRow(), n], [sheet.height - 1, n], event) }, letters(n)));
    return element(
      "div", { "aria-busy": busy },
      element("div", { className: "cells", tabIndex: 0, role: "group", "aria-label": sheet.title },
        element("table", null, element("thead", null, element("tr", null, element("td"), head)), element("tbody", null, body))),
      sheet.width > width && element("div", { className: "row" },
        button("Earlier columns", () => setColumn(Math.max(column - width, 0)), { disabled: !column }),
        button("Later columns", () => setColumn(column + width), { disabled: column + width >= sheet.width }),
        `${sheet.width} columns, A to ${letters(sheet.width - 1)}`),
    );
  }

  function Tools({ labels, values, selection, select, mark }) {
    const [about, setAbout] = useState({ role: "q", sex: "", population: "", year: "", per: "" });
    const set = (key) => (value) => setAbout({ ...about, [key]: value });
    const disabled = !areaOf(selection);
    const markValues = () => {
      const given = Object.entries(about).filter(([, value]) => value.trim());
      mark(Object.fromEntries(given.map(([key, value]) => [key, key === "per" || key === "year" ? Number(value) || value : value])));
    };
    return element(
      "div", { className: "tools" },
      element("div", { className: "row" },
        typed("Cells", selection, select, { size: 9, placeholder: "B5:D40" }),
        Object.keys(labels).length > MOST_BUTTONS
          ? labelled("They hold", element("select", { value: "", disabled, "aria-label": "They hold", onChange: (event) => mark({ role: event.target.value }) },
            Object.entries({ "": "Choose…", ...labels }).map(([role, name]) => element("option", { key: role, value: role }, name))))
          : Object.entries(labels).map(([role, name]) => button(name, () => mark({ role }), { key: role, disabled, "data-mark": role })),
        button("Unmark", () => mark(null), { disabled })),
      Object.keys(values).length > 0 && element("div", { className: "row" },
        chosen("Values are", about.role, set("role"), values), chosen("Sex", about.sex, set("sex"), SEXES), chosen("Scale", about.per, set("per"), SCALES),
        typed("Population", about.population, set("population"), { size: 10, placeholder: "optional" }),
        typed("Year", about.year, set("year"), { size: 6, placeholder: "optional" }),
        button("Mark as values", markValues, { disabled, "data-mark": "value" })),
    );
  }

  function Outcome({ answer, error, busy, hint }) {
    const fault = error ?? answer?.error;
    const question = ({ option, text, proposal }) => notice(option === "unusual" ? text : `To confirm next: ${text} Drawn with: ${proposal}.`, option === "unusual" ? "warning" : "info", option + proposal);
    return element(
      "div", { className: "outcome prose", "aria-busy": busy, "aria-live": "polite" },
      fault ? notice(fault, "warning") : !answer ? element("p", { className: "aid" }, busy ? "Reading…" : hint) : [
        answer.figure && element(Figure, { key: "figure", figure: JSON.stringify(answer.figure), height: answer.figure.layout.height, label: "q by age, as marked" }),
        element("p", { key: "summary" }, `${answer.summary}.`),
        element("ul", { key: "evidence" }, answer.evidence.map((text) => element("li", { key: text }, text))),
        answer.questions.map(question),
      ],
    );
  }

  function Marking({ attempt, outline, labels, values }) {
    const [marks, setMarks] = useState(outline.marks);
    const [at, setAt] = useState(outline.marks[0]?.at ?? 0);
    const [selection, select] = useState("");
    const names = { ...labels, ...values };
    const recipe = marks.length ? { marks: marks.map(({ at: number, ...mark }) => ({ ...mark, ...outline.sheets[number].place })) } : null;
    // Records have roles alone, and no values.
    const outcome = useAnswer(attempt, "try", marks.some((mark) => mark.role in values || !Object.keys(values).length) ? recipe : null, 150);
    const hint = Object.keys(values).length ? "Mark the ages and the values, and their curve appears here." : "Mark the columns, and their totals appear here.";
    const own = marks.filter((mark) => mark.at === at);

    function mark(about) {
      const area = areaOf(selection);
      const kept = marks.filter((other) => other.at !== at || !overlap(areaOf(other.cells), area));
      setMarks(about ? [...kept, { cells: selection.trim().toUpperCase(), ...about, at }] : kept);
      select("");
    }
    const complain = (error) => say(error instanceof SyntaxError ? "That file is not a recipe: it is not JSON." : error.message, "error");
    function loadRecipe() {
      // A recipe that has a question comes back as the address of a reading.
      const show = (reply) => (Array.isArray(reply) ? setMarks(reply) : arrive(reply));
      const input = Object.assign(document.createElement("input"), { type: "file", accept: ".json" });
      input.addEventListener("change", () => input.files[0]?.text().then((text) => post(attempt, "place", JSON.parse(text))).then(show).catch(complain));
      input.click();
    }
    function use() {
      say("Reading…");
      post(attempt, "use", recipe).then((address) => (say(""), arrive(address)), complain);
    }
    const download = () => post(attempt, "recipe", recipe).then((whole) => save(new Blob([JSON.stringify(whole, null, 1)]), "recipe.json"), complain);
    const chip = (one, n) => {
      const text = [`${one.cells}: ${names[one.role]}`, one.sex, one.population, one.year, one.per && `per ${one.per}`].filter(Boolean).join(", ");
      return element("li", { key: n, "data-mark": one.role }, text, button("×", () => setMarks(marks.filter((other) => other !== one)), { className: "", "aria-label": `Remove ${text}` }));
    };
    const titles = outline.sheets.map((sheet, n) => sheet.title + (marks.some((one) => one.at === n) ? " (marked)" : ""));
    return element(
      "div", { className: "marking prose" },
      element("p", { className: "aid" }, "The colours are our guess. To change it, drag over cells, or click a column's letter or a row's number (Shift extends), and say what they hold.",
        Object.keys(values).length > 0 && " In your next file, a range that reaches its table's end follows it."),
      titles.length > 1 && element("div", { className: "row" }, chosen("Sheet", at, (value) => setAt(Number(value)), titles),
        button("Mark all sheets like this one", () => setMarks(outline.sheets.flatMap((_, n) => own.map((one) => ({ ...one, at: n })))))),
      element(Tools, { labels, values, selection, select, mark }),
      element("div", { className: "beside" },
        element("div", { className: "prose" },
          element(Cells, { key: at, attempt, at, sheet: outline.sheets[at], width: outline.columns, marks: own, names, selection, select }),
          element("ul", { className: "marks", "aria-label": "Marks" }, own.slice(0, MOST_LISTED).map(chip), own.length > MOST_LISTED && element("li", null, `and ${own.length - MOST_LISTED} more`))),
        element(Outcome, { ...outcome, hint })),
      element("div", { className: "row" },
        button("Use this reading", use, { className: "button primary", disabled: !outcome.answer?.summary || outcome.busy }),
        button("Clear all marks", () => setMarks([]), { disabled: !recipe }),
        button("Download the recipe", download, { disabled: !recipe }),
        button("Load a recipe…", loadRecipe)),
    );
  }

  function Loaded(props) {
    const { answer, error } = useAnswer(props.attempt, "outline", {});
    if (answer?.sheets.length) return element(Marking, { ...props, outline: answer });
    return element("p", { className: "aid", "aria-busy": !(answer || error) || undefined }, error ?? (answer ? "There are no cells to show." : "Loading the cells…"));
  }

  function Folded({ open, ...props }) {
    const [isOpen, setOpen] = useState(open);
    const [wasOpen, setWasOpen] = useState(open);
    const onToggle = (event) => (setOpen(event.target.open), setWasOpen(true));
    return element("details", { open: isOpen, onToggle }, element("summary", null, "See the cells, and point at what to read"), wasOpen && element(Loaded, props));
  }

  window.mortality_components.Grid = ({ attempt, labels, values, open }) => element(Folded, { key: attempt, attempt, labels, values, open });
})();
