// Every request goes through `send`. It outlasts a cut in the network, and shows the progress of one that takes long.
(() => {
  const { home } = window.mortality;
  const plainFetch = window.fetch.bind(window);
  const SLOW_MS = 1000, LOOK_MS = 700, SILENT_MS = 1500, LOST_MS = 10000, LONGEST_PAUSE_MS = 5000, MOST_FAILURES = 3;
  // A proxy gives these when it cannot reach the server, or has waited too long for it.
  const OF_A_PROXY = [502, 503, 504];
  const NO_ANSWER = "The server does not answer. Trying again…";

  // The requests under way. Each has the time it `began`, any `trouble` that it is in, and the `controller` of its attempt.
  const pending = new Set();
  let redraw = null;
  let jobs = [];
  let isSilent = false;
  let isWatching = false;

  const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  const isOurs = (response) => response.headers.get("Content-Type")?.includes("json");
  const reasonOf = async (response) => (await response.json().catch(() => ({}))).error ?? `The server answered ${response.status} ${response.statusText}.`;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // It stands outside Dash's components, which may be what is waiting.
  const bar = element("div", { id: "connection", role: "status" });
  document.body.append(bar);

  function jobNotice(job) {
    const id = `job-${job.id}`;
    const cancel = () => send(`${home()}api/v1/jobs/${job.id}`, { method: "DELETE" });
    // It is kept from one look to the next, so that a press on Cancel is not lost.
    const notice = document.getElementById(id) ?? element("div", { id, className: "notice" }, element("p"), element("progress", { ariaLabel: "Progress" }), element("button", { type: "button", className: "button", onclick: cancel }, "Cancel"));
    notice.firstChild.textContent = job.total ? `${job.message}: ${job.done} of ${job.total}.` : `${job.message}…`;
    if (job.total) Object.assign(notice.querySelector("progress"), { max: job.total, value: job.done });
    return notice;
  }

  const troubleNotice = element("div", { className: "notice warning" }, element("p"));
  function drawBar() {
    const trouble = [...pending].find((request) => request.trouble)?.trouble ?? (isSilent && pending.size ? NO_ANSWER : "");
    if (troubleNotice.textContent !== trouble) troubleNotice.firstChild.textContent = trouble;
    const notices = trouble ? [troubleNotice] : pending.size ? jobs.map(jobNotice) : [];
    if (notices.length !== bar.children.length || notices.some((notice) => !notice.isConnected)) bar.replaceChildren(...notices);
  }

  // Asks for the jobs that requests are waiting for, and tells whether the server could be reached.
  async function look() {
    const silence = setTimeout(() => ((isSilent = true), drawBar()), SILENT_MS);
    try {
      const response = await plainFetch(`${home()}api/v1/jobs`, { signal: AbortSignal.timeout(LOST_MS) });
      jobs = response.ok ? (await response.json()).filter((job) => !job.part) : [];
      isSilent = !isOurs(response);
    } catch {
      isSilent = true;
    }
    clearTimeout(silence);
    drawBar();
    return !isSilent;
  }

  // A connection can die without a word. So once the server is back, the requests that were waiting are sent again.
  async function watch() {
    if (isWatching) return;
    isWatching = true;
    let wasCut = false;
    while (pending.size) {
      await pause(LOOK_MS);
      const slow = [...pending].filter((request) => Date.now() - request.began > SLOW_MS);
      if (!slow.length) continue;
      const isReached = await look();
      // An upload may itself be what fills a slow line.
      if (wasCut && isReached) slow.filter((request) => !request.isUpload).forEach((request) => request.controller.abort());
      // The server answers a redraw within seconds, unless a job is holding it up.
      if (slow.includes(redraw) && !redraw.isAnswered && !jobs.length && Date.now() - redraw.began > LOST_MS) redraw.controller.abort();
      wasCut = !isReached;
    }
    jobs = [];
    isSilent = isWatching = false;
  }

  // Returns the response with all of its body, or null if the network failed.
  async function attempt(request, url, options) {
    Object.assign(request, { controller: new AbortController(), began: Date.now(), isAnswered: false });
    try {
      const response = await plainFetch(url, { ...options, signal: request.controller.signal });
      request.isAnswered = true;
      return new Response(response.status === 204 ? null : await response.blob(), response);
    } catch {
      return null;
    }
  }

  // Sends a request until the server has answered it. With `insists`, a refusal is shown and tried again too.
  // Returns null for a request that `isOutdated`, since a later one has taken its place.
  async function send(url, options = {}, request = {}) {
    request.isUpload = options.body instanceof FormData;
    pending.add(request);
    watch();
    try {
      for (let wait = 250, failures = 0; !request.isOutdated; wait = Math.min(2 * wait, LONGEST_PAUSE_MS)) {
        const response = await attempt(request, url, options);
        if (request.isOutdated) break;
        if (response && (isOurs(response) || !OF_A_PROXY.includes(response.status))) {
          if (response.ok || !request.insists) return response;
          request.trouble = `${await reasonOf(response)} The page is not up to date. Trying again…`;
        } else {
          request.trouble = NO_ANSWER;
          // The fault may lie in the upload alone: its file has changed, or a proxy cuts it off.
          if (request.isUpload && !response && (await look()) && ++failures >= MOST_FAILURES) {
            return Response.json({ error: "The file could not be sent. If it has changed since you chose it, choose it again." }, { status: 400 });
          }
        }
        drawBar();
        await pause(wait);
      }
      return null;
    } finally {
      pending.delete(request);
      drawBar();
    }
  }

  const isRedraw = (options) => JSON.parse(options.body).output.includes("drawn.data");

  // Only the latest redraw is answered, and only while the address is the one that it asked for.
  async function sendRedraw(url, options) {
    const { trouble } = pending.has(redraw) ? redraw : {};
    if (redraw) redraw.isOutdated = true;
    redraw?.controller.abort();
    redraw = { insists: true, trouble };
    const [path, search] = JSON.parse(options.body).inputs.map((input) => input.value ?? "");
    const response = await send(url, options, redraw);
    const asked = new URL(location.origin + path + search);
    return asked.pathname + asked.search === location.pathname + location.search ? response : null;
  }

  async function sendAction(url, options) {
    const response = await send(url, options);
    if (response.ok) return response;
    window.mortality.say(await reasonOf(response), "error");
    return null;
  }

  // Dash has no way to send a request again, so its requests are taken over. To Dash, 204 means "change nothing".
  window.fetch = async (url, options) => {
    if (!String(url).includes("/_dash-")) return plainFetch(url, options);
    if (!options?.body) return send(url, options, { insists: true });
    return (await (isRedraw(options) ? sendRedraw : sendAction)(url, options)) ?? new Response(null, { status: 204 });
  };
  Object.assign(window.mortality, { send, reasonOf, isRedrawing: () => pending.has(redraw) });
})();
