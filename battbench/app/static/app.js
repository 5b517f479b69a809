// Sends the app's forms and files, shows progress, and makes the cell table work like a sheet.
"use strict";
(() => {
  const one = (selector, root = document) => root.querySelector(selector);
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const counted = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;
  const GONE = "The app does not answer. Start it again, and open the new address that it prints.";

  let toastTimer;
  function say(text, lasting = false) {
    one("#toast").textContent = text;
    clearTimeout(toastTimer);
    if (!lasting) toastTimer = setTimeout(() => (one("#toast").textContent = ""), 4000);
  }

  // The server answers 202 while the folder is being read.
  async function send(url, body, options = {}) {
    for (;;) {
      const content = body instanceof Blob ? body : JSON.stringify(body);
      const response = await fetch(url, { method: "POST", body: content, ...options }).catch(() => {});
      const answer = await response?.json().catch(() => {});
      if (!answer || answer.error) throw new Error(answer?.error ?? GONE, { cause: answer });
      if (response.status !== 202) return answer;
      say(`${answer.waiting}…`);
    }
  }

  function follow({ say: text, go }) {
    if (text) sessionStorage.setItem("said", text);
    if (go) location.assign(go);
    else location.reload();
  }

  // Forms

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (!form.dataset.post) return;
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const fields = Object.fromEntries(new FormData(form));
    const was = JSON.parse(form.dataset.was ?? "{}");
    const problem = one(".problem", form);
    const focused = document.activeElement;
    form.ariaBusy = "true";
    form.inert = true; // What is typed now would not be saved.
    try {
      const answer = await send(form.dataset.post, { ...fields, was, edits: grid?.edits(form) ?? [] });
      if (answer.was) form.dataset.was = JSON.stringify(answer.was);
      if (form.id === "known") grid.saved(answer.conflicts);
      if (form.id !== "question") return follow(answer);
      await showReport(form.dataset.then + (fields.since === undefined ? "" : `?since=${fields.since}`));
    } catch (error) {
      const theirs = error.cause?.theirs;
      // A file's form holds one setting, and the others hold several.
      if (theirs) form.dataset.was = JSON.stringify("files" in theirs ? (theirs.files ?? {}) : { ...was, ...theirs });
      form.ariaBusy = "false";
      form.inert = false;
      focused.focus();
      if (problem) Object.assign(problem, { textContent: error.message, hidden: false });
      else say(error.message);
      if (form.id === "question") offerWithoutSaving(fields);
    }
  });

  const pageOf = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

  // In place, since starting Plotly again would take longer than the answer.
  async function showReport(url) {
    const response = await fetch(url);
    if (response.status !== 200 || !window.battbench) return location.assign(url);
    const main = one("main", await pageOf(response));
    for (const plot of all(".js-plotly-plot")) Plotly.purge(plot);
    one("noscript", main).remove();
    one("main").replaceWith(main);
    history.replaceState(null, "", url);
    battbench.activate(main);
    one("#question button").focus();
    say("Saved, and shown below.");
  }

  function offerWithoutSaving({ and_by, ...fields }) {
    const query = new URLSearchParams(fields);
    query.append("by", and_by);
    one("#without-saving a").search = query;
    one("#without-saving").hidden = false;
  }

  // Long work

  async function untilFinished(url, show) {
    for (;;) {
      const state = await (await fetch(url)).json();
      if (state.finished) return;
      show(state, state.total ? `${state.done} of ${state.total}` : "");
      await pause(50);
    }
  }

  const working = one("#working");
  if (working) {
    untilFinished(working.dataset.progress, ({ step, done, total }, count) => {
      one("#step").textContent = step;
      one("#count").textContent = count || "Working…";
      if (total) Object.assign(one("progress", working), { max: total, value: done });
    }).then(
      () => {
        // A download leaves this page standing.
        one("#count").textContent = "Done.";
        Object.assign(one("progress", working), { max: 1, value: 1 });
        location.reload();
      },
      () => (one("#count").textContent = GONE),
    );
  }

  async function download(link) {
    if (link.ariaBusy === "true") return;
    link.ariaBusy = "true";
    say("Preparing the file…", true);
    try {
      let response;
      while ((response = await fetch(link.href)).status === 202) {
        const url = one("#working", await pageOf(response)).dataset.progress;
        await untilFinished(url, ({ step }, count) => say(`${step}… ${count}`, true));
      }
      if (!response.ok) return location.assign(link.href);
      const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
      const href = URL.createObjectURL(await response.blob());
      Object.assign(document.createElement("a"), { href, download: name }).click();
      say(`Downloaded ${name}.`);
    } catch {
      say(GONE);
    }
    link.ariaBusy = "false";
  }

  document.addEventListener("click", (event) => {
    const opener = event.target.closest("[data-opens]");
    if (opener) one(`#${opener.dataset.opens}`).click();
    const link = event.target.closest("a[data-download]");
    if (link) {
      event.preventDefault();
      download(link);
    }
  });

  // Uploads

  const dialog = one("#upload");
  const isHidden = (name) => /(^|\/)(\.|~\$|__)/.test(name);

  function showUpload(text, { taken = [], edited = [], isOver = false } = {}) {
    one("#upload-state").textContent = text;
    one("#upload-state").className = isOver ? "note critical" : "";
    one("progress", dialog).hidden = isOver || taken.length > 0;
    one("#upload-taken").hidden = !taken.length;
    function item(name) {
      const [line, label, box] = ["li", "label", "input"].map((tag) => document.createElement(tag));
      Object.assign(box, { type: "checkbox", value: name, checked: !edited.includes(name) });
      label.append(box, ` ${name}`, box.checked ? "" : " (may hold edits made here)");
      line.append(label);
      return line;
    }
    one("ul", dialog).replaceChildren(...taken.map(item));
    for (const button of all("button", dialog)) button.hidden = button.value !== "cancel" && !taken.length;
    one("[value=cancel]", dialog).textContent = isOver ? "Close" : "Cancel";
    dialog.returnValue = "";
    if (!dialog.open) dialog.showModal();
  }

  const closed = () => new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));

  async function upload(finding) {
    if (dialog.open) return;
    const bar = one("progress", dialog);
    const stop = new AbortController();
    let url;
    bar.removeAttribute("value");
    showUpload("Looking at the files…");
    closed().then(() => stop.abort());
    try {
      const files = (await finding).filter(([name]) => !isHidden(name));
      const bytes = files.reduce((sum, [, file]) => sum + file.size, 0);
      ({ url } = await send(document.body.dataset.uploads, { bytes }));
      Object.assign(bar, { max: bytes || 1, value: 0 });
      for (const [place, [name, file]] of files.entries()) {
        if (stop.signal.aborted) break;
        showUpload(`${place + 1} of ${files.length}: ${name}`);
        await send(`${url}?${new URLSearchParams({ name })}`, file, { method: "PUT", signal: stop.signal });
        bar.value += file.size;
      }
      stop.signal.throwIfAborted();
      const choices = { one_cell: one("#one-cell")?.checked ?? false, replace: [], keep: [] };
      for (;;) {
        showUpload("Putting the files in place…");
        const answer = await send(`${url}/finish`, choices);
        if (!answer.taken) return follow(answer);
        showUpload("The folder has files of these names already, with other content:", answer);
        one("[value=keep]", dialog).focus();
        await closed();
        if (!["replace", "keep"].includes(dialog.returnValue)) break;
        for (const box of all("li input", dialog)) {
          choices[box.checked ? dialog.returnValue : "keep"].push(box.value);
        }
      }
    } catch (error) {
      if (dialog.open) showUpload(error.message, { isOver: true });
    }
    if (url) send(`${url}/cancel`, {}).catch(() => {});
  }

  async function filesUnder(entry) {
    const ask = (method, owner) => new Promise((resolve, reject) => method.call(owner, resolve, reject));
    if (isHidden(entry.name)) return [];
    if (entry.isFile) return [[entry.fullPath.slice(1), await ask(entry.file, entry)]];
    const found = [];
    const reader = entry.createReader();
    for (let some; (some = await ask(reader.readEntries, reader)).length; ) {
      for (const inner of some) found.push(...(await filesUnder(inner)));
    }
    return found;
  }

  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const found = items.map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry ? filesUnder(entry) : [[file.name, file]];
    });
    upload(Promise.all(found).then((lists) => lists.flat()));
  });
  for (const input of all("input[type=file]")) {
    input.addEventListener("change", () => {
      const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
      input.value = "";
      if (files.length) upload(files);
    });
  }

  // The cell table. A field's defaultValue is the text that the server had.

  function sheet(table) {
    const form = table.closest("form");
    const rows = [...table.tBodies[0].rows];
    const fields = () => all("td input", table);
    const shown = () => rows.filter((row) => !row.hidden);
    const tick = (row) => one("input", row.cells[0]);
    const placeOf = (field) => field.closest("td, th").cellIndex;
    const fieldAt = (row, place) => row?.cells[place] && one("input", row.cells[place]);
    const headings = table.tHead.rows[0].cells;
    const isChanged = (field) => field.value !== field.defaultValue;
    const settings = () => JSON.stringify([...new FormData(form)]);
    const targets = () => (shown().some((row) => tick(row).checked) ? shown().filter((row) => tick(row).checked) : shown());
    const editOf = (field) => [
      field.closest("tr").dataset.name,
      headings[placeOf(field)].dataset.column,
      field.defaultValue,
      field.value,
    ];
    let savedSettings = settings();
    let unsaved = 0;

    function update() {
      for (const field of fields()) field.classList.toggle("changed", isChanged(field));
      unsaved = fields().filter(isChanged).length + (settings() !== savedSettings);
      one("#unsaved").textContent = unsaved ? `${counted(unsaved, "change")} to save` : "No changes yet";
      const count = targets().length;
      one("#fill").textContent = count === rows.length ? `Set all ${count}` : `Set ${counted(count, "cell")}`;
    }

    // Tab goes along one row and then leaves the table, which may have hundreds.
    let current;
    function enter(row) {
      for (const field of current ? all("input", current) : []) field.tabIndex = -1;
      for (const field of row ? all("input", row) : []) field.tabIndex = 0;
      current = row;
    }
    enter(rows[0]);
    table.tBodies[0].addEventListener("focusin", ({ target }) => enter(target.closest("tr")));

    table.tBodies[0].addEventListener("keydown", (event) => {
      const field = event.target;
      const isTick = field.type === "checkbox";
      const isAllSelected = field.selectionEnd - field.selectionStart === field.value.length;
      const down = { ArrowDown: 1, ArrowUp: -1, Enter: event.shiftKey ? -1 : 1 }[event.key] ?? 0;
      let across = 0;
      if (event.key === "ArrowLeft" && (isAllSelected || field.selectionEnd === 0)) across = -1;
      if (event.key === "ArrowRight" && (isTick || isAllSelected || field.selectionStart === field.value.length)) across = 1;
      if (event.key === "F2" && !isTick) field.selectionStart = field.value.length;
      if (event.key === "Escape" && !isTick) field.value = field.defaultValue;
      if (event.key === "Escape") update();
      if (!(down || across) || event.isComposing) return;
      event.preventDefault();
      const visible = shown();
      const next = fieldAt(visible[visible.indexOf(field.closest("tr")) + down], placeOf(field) + across);
      next?.focus();
      next?.select();
    });

    table.tBodies[0].addEventListener("paste", (event) => {
      const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
      if (!/[\t\n]/.test(text) || event.target.type === "checkbox") return;
      event.preventDefault();
      const visible = shown();
      const top = visible.indexOf(event.target.closest("tr"));
      let spare = 0;
      text.split(/\r?\n/).forEach((line, down) => {
        line.split("\t").forEach((value, across) => {
          const field = fieldAt(visible[top + down], placeOf(event.target) + across);
          if (field) field.value = value;
          else spare += 1;
        });
      });
      if (spare) say(`${counted(spare, "pasted value")} did not fit in the table.`);
      update();
    });

    let lastTicked;
    table.tBodies[0].addEventListener("click", ({ target, shiftKey }) => {
      if (target.type !== "checkbox") return;
      const visible = shown();
      const ends = [lastTicked, target.closest("tr")].map((row) => visible.indexOf(row)).sort((a, b) => a - b);
      if (shiftKey && ends[0] >= 0) {
        for (const row of visible.slice(ends[0], ends[1] + 1)) tick(row).checked = target.checked;
      }
      lastTicked = target.closest("tr");
    });

    one("#tick-all").addEventListener("input", ({ target }) => {
      for (const row of shown()) tick(row).checked = target.checked;
    });

    one("#find").addEventListener("input", ({ target }) => {
      const sought = target.value.trim().toLowerCase();
      for (const row of rows) {
        const texts = [row.dataset.name, ...all("td input", row).map((field) => field.value)];
        row.hidden = !texts.some((text) => text.toLowerCase().includes(sought));
      }
      enter(shown()[0]);
    });

    one("#fill").addEventListener("click", () => {
      const place = one("#fill-column").selectedIndex + 1;
      for (const row of targets()) fieldAt(row, place).value = one("#fill-value").value;
      headings[place].scrollIntoView({ block: "nearest", inline: "nearest" });
      update();
    });

    one("#add-column").addEventListener("click", () => {
      const name = one("#new-column").value.trim();
      if (!name) return one("#new-column").focus();
      if (![...headings].some((heading) => heading.dataset.column === name)) {
        const heading = Object.assign(document.createElement("th"), { textContent: name, className: "text", scope: "col" });
        heading.dataset.column = name;
        table.tHead.rows[0].append(heading);
        one("#fill-column").append(new Option(name, name));
        for (const row of rows) {
          const ariaLabel = `${name} of ${row.dataset.name}`;
          row.insertCell().append(Object.assign(document.createElement("input"), { ariaLabel, tabIndex: -1 }));
        }
      }
      one("#new-column").value = "";
      one("#fill-column").value = name;
      fieldAt(shown()[0], one("#fill-column").selectedIndex + 1)?.focus();
    });

    form.addEventListener("keydown", (event) => {
      const button = { "fill-value": "#fill", "new-column": "#add-column", find: "" }[event.target.id];
      if (event.key === "Enter" && button !== undefined) {
        event.preventDefault();
        if (button) one(button).click();
      }
    });
    document.addEventListener("keydown", (event) => {
      if (event.key === "s" && (event.ctrlKey || event.metaKey)) {
        event.preventDefault();
        form.requestSubmit();
      }
    });
    form.addEventListener("input", update);
    addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
    update();

    function saved(conflicts) {
      const theirs = new Map(conflicts.map(([cell, column, text]) => [JSON.stringify([cell, column]), text]));
      for (const field of fields().filter(isChanged)) {
        const [mine, text] = [field.value, theirs.get(JSON.stringify(editOf(field).slice(0, 2)))];
        field.defaultValue = text ?? mine;
        field.value = mine;
        field.ariaInvalid = text === undefined ? null : "true";
      }
      savedSettings = settings();
      update();
      if (!conflicts.length) return;
      const lines = conflicts.map(([cell, column, text, mine]) => `${column} of ${cell} is now “${text}”, and you have “${mine}”.`);
      const advice = "Save again to use yours, or press Escape in a red field to keep theirs.";
      throw new Error(["Saved, but for what was also changed elsewhere meanwhile:", ...lines, advice].join("\n"));
    }

    return { edits: (sent) => (sent === form ? fields().filter(isChanged).map(editOf) : []), saved };
  }

  const grid = one("#grid") && sheet(one("#grid"));

  if (!working) {
    say(sessionStorage.getItem("said") ?? "");
    sessionStorage.removeItem("said");
  }
  addEventListener("pageshow", () => all("[aria-busy]").forEach((busy) => Object.assign(busy, { ariaBusy: "false", inert: false })));
})();
