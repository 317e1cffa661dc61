// Uploads and downloads. They bypass Dash, whose Upload sends base64 and is silent about files that are too large.
(() => {
  const { go, home, setProps, page, droppedKind, send, reasonOf } = window.mortality;
  // The same limits as the server's, checked here so that a refusal needs no upload.
  const FILE_MB = 100, UPLOAD_MB = 200, MOST_FILES = 1000;
  const CANCELLED = 409;
  let latestUpload = null;

  function say(text, tone = "info") {
    const element = (type, props) => ({ namespace: "dash_html_components", type, props });
    const close = element("Button", { children: "Close", className: "button", "data-close": "" });
    const children = text ? element("Div", { className: `notice ${tone}`, children: [element("P", { children: text }), close] }) : null;
    setProps("message", { children });
  }

  async function ask(path, options, waiting) {
    say(waiting);
    const response = await send(home() + path, options);
    if (!response.ok) say(await reasonOf(response), response.status === CANCELLED ? "info" : "error");
    // A later message may have taken its place.
    else if (document.querySelector("#message p")?.textContent === waiting) say("");
    return response.ok ? response : null;
  }

  async function upload(kind, files, addTo, into = "") {
    const megabytes = (file) => file.size / 2 ** 20;
    const large = files.find((file) => megabytes(file) > FILE_MB);
    if (large) return say(`${large.name} is ${Math.ceil(megabytes(large))} MB; the limit is ${FILE_MB} MB a file. Keep only the years and ages you need, or zip it.`, "error");
    if (files.reduce((sum, file) => sum + megabytes(file), 0) > UPLOAD_MB) return say(`These files are over the limit of ${UPLOAD_MB} MB in all. Zip them.`, "error");
    if (files.length > MOST_FILES) return say(`These are too many files: the limit is ${MOST_FILES.toLocaleString("en")} in one upload. Join them into fewer.`, "error");
    const body = (latestUpload = new FormData());
    for (const file of files) body.append("files", file);
    if (addTo) body.append("add_to", addTo);
    const response = await ask(`upload/${kind}`, { method: "POST", body }, `Reading ${files.length > 1 ? `${files.length} files` : files[0].name}…`);
    // One that a later upload has overtaken is still listed under My studies.
    if (response && body === latestUpload) arrive(await response.json(), addTo ? undefined : into);
  }

  // The server names the page that shows an upload. One that several pages use stays on the page that asked for it.
  // So does one that is meant as a certain input, which the key `into` names until the reading is confirmed.
  function arrive({ page: named, stays, ...keys }, into = new URLSearchParams(location.search).get("into")) {
    if (into) go(keys.upload ? { ...keys, into } : { [into]: Object.values(keys)[0] });
    else go(keys, stays && page() !== "studies" ? "" : named);
  }

  function chooseFiles(kind, addTo, into) {
    const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
    input.addEventListener("change", () => input.files.length && upload(kind, [...input.files], addTo, into));
    input.click();
  }

  async function download(path, name, more = {}) {
    const response = await ask(`download/${path}${location.search || "?"}&${new URLSearchParams({ ...more, page: page() })}`, {}, `Preparing ${name}…`);
    if (!response) return;
    save(await response.blob(), name);
  }

  function save(blob, name) {
    const href = URL.createObjectURL(blob);
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  function saveCard(card, format) {
    const name = card.dataset.card;
    if (format === "csv") return download(`${page()}/${encodeURIComponent(name)}.csv`, `${name}.csv`);
    const { data, layout } = card.querySelector("[role=img]");
    const title = { text: card.querySelector("h2").innerHTML.replace(/<(\/?)var>/g, "<$1i>"), x: 0.01, y: 0.97, font: { size: 15 } };
    const titled = { ...layout, title, margin: { ...layout.margin, t: layout.margin.t + 50 } };
    const size = { width: 960, height: Math.max(layout.height, 440) + 50, scale: format === "png" ? 2 : 1 };
    return window.Plotly.downloadImage({ data, layout: titled }, { format, filename: name, ...size });
  }

  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    const files = [...event.dataTransfer.files];
    if (!files.length) return;
    event.preventDefault();
    if (document.querySelector("[data-into]")) return say("Which input is that file? Use its own Upload button.", "warning");
    // JSON and zip archives can hold tables too.
    const isMap = /\.(geojson|topojson|gpkg)(\.gz)?$/i.test(files[0].name) || (page() === "map" && /\.(json|zip|gz)$/i.test(files[0].name));
    upload(isMap ? "map" : droppedKind(), files);
  });
  Object.assign(window.mortality, { say, arrive, chooseFiles, download, save, saveCard });
})();
