const BLUE = "#0072b2", ORANGE = "#d55e00";
const byId = (id) => document.getElementById(id);
const state = { model: null, cell: null, column: 0, direction: 1, showsAll: false };
const board = () => BOARDS.find(({ name }) => name === document.querySelector("[name=board]:checked").value);
const part = () => board().parts[byId("part").selectedIndex];
const nameOf = (row) => row.fields[1][0];

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const space = inSvg ? "http://www.w3.org/2000/svg" : "http://www.w3.org/1999/xhtml";
  const node = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// The rows that pass the filters. Any of several words may be in a name.
function filtered() {
  const words = byId("filter").value.toLowerCase().split(/[\s,]+/).filter(Boolean);
  const verdict = part().cannot_rank ? "" : byId("verdict").value;
  return part().rows.filter((row) => {
    const { rank, verdict: own } = recordOf(row);
    const isNamed = !words.length || words.some((word) => nameOf(row).toLowerCase().includes(word));
    return isNamed && (!verdict || own === verdict || (rank === 1 && verdict === AS_GOOD));
  });
}

function download() {
  const quoted = (value) => (typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : value);
  const lines = [CSV_COLUMNS, ...filtered().map((row) => row.record.map(quoted))];
  // The mark at the start tells Excel that the file is UTF-8.
  const file = new Blob(["\ufeff", ...lines.map((line) => `${line.join(",")}\n`)], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { download: `${board().name}-${part().name}.csv` });
  link.href = URL.createObjectURL(file);
  link.click();
}

function addModelButton(parent, row) {
  add(parent, "button", { type: "button", class: "model" }, nameOf(row)).onclick = () => {
    state.model = nameOf(row);
    drawRows();
    drawModel();
    byId("model").focus();
  };
  if (row.remark) add(parent, "span", { class: "quiet" }, ` (${row.remark})`);
}

function fill(select, names, chosen) {
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

function ticks([low, high]) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(+(n * step).toPrecision(6));
  return found;
}

// An empty plot, with the functions that place a value on each axis.
function plot(id, xRange, yRange, xLabel, yLabel, xTicks = true) {
  byId(id).replaceChildren();
  const svg = add(byId(id), "svg", { viewBox: "0 0 400 330", role: "img", "aria-label": `${yLabel} by ${xLabel}` });
  const x = (v) => 62 + (320 * (v - xRange[0])) / (xRange[1] - xRange[0]);
  const y = (v) => 285 - (275 * (v - yRange[0])) / (yRange[1] - yRange[0]);
  for (const v of ticks(yRange)) {
    add(svg, "line", { x1: 62, x2: 382, y1: y(v), y2: y(v), stroke: "#eee" });
    add(svg, "text", { x: 57, y: y(v) + 4, "text-anchor": "end" }, v);
  }
  for (const v of xTicks ? ticks(xRange) : []) add(svg, "text", { x: x(v), y: 302, "text-anchor": "middle" }, v);
  add(svg, "path", { d: "M62 10V285H382", fill: "none", stroke: "#202124" });
  add(svg, "text", { x: 222, y: 323, "text-anchor": "middle" }, xLabel);
  add(svg, "text", { transform: "translate(13 147) rotate(-90)", "text-anchor": "middle" }, yLabel);
  return { svg, x, y };
}

function choosable(node, cell, title) {
  add(node, "title", {}, title);
  node.style.cursor = "pointer";
  node.onclick = () => { state.cell = cell; drawModel(); };
}

function drawParity({ cells, cycles, truth }, { prediction }) {
  const longest = Math.max(...truth);
  const limit = 1.05 * Math.min(Math.max(longest, ...prediction), 2 * longest);
  const label = `${board().output} (${board().unit})`;
  const { svg, x, y } = plot("parity", [0, limit], [0, limit], `true ${label}`, `predicted ${label}`);
  add(svg, "line", { x1: x(0), y1: y(0), x2: x(limit), y2: y(limit), stroke: "#202124" });
  const order = [...cells.keys()].sort((a, b) => (cells[a] === state.cell) - (cells[b] === state.cell));
  for (const i of order) {
    const chosen = cells[i] === state.cell, beyond = prediction[i] > limit;
    const look = { r: chosen ? 5 : 3.5, fill: beyond ? "white" : chosen ? ORANGE : BLUE, stroke: beyond ? ORANGE : "none" };
    const dot = add(svg, "circle", { cx: x(truth[i]), cy: y(Math.min(prediction[i], limit)), opacity: chosen ? 1 : 0.6, ...look });
    choosable(dot, cells[i], `${cells[i]} at cycle ${cycles[i]}: true ${truth[i]}, predicted ${prediction[i]}`);
  }
}

function drawErrors(errors) {
  const values = errors.map(([, error]) => error);
  const range = [1.05 * Math.min(-1, ...values), 1.05 * Math.max(1, ...values)];
  const { svg, x, y } = plot("errors", [0, errors.length], range, `${board().words.cell}s`, `error (${board().unit})`, false);
  errors.forEach(([cell, error], i) => {
    const box = { x: x(i), width: 0.85 * (x(1) - x(0)), y: y(Math.max(error, 0)), height: Math.abs(y(error) - y(0)) + 0.5 };
    choosable(add(svg, "rect", { ...box, fill: cell === state.cell ? ORANGE : BLUE }), cell, `${cell}: ${Math.round(error)}`);
  });
}

function drawFade({ measured }, { curves }) {
  const predicted = curves[state.cell];
  byId("fade").replaceChildren();
  byId("fade-caption").textContent = predicted
    ? `Fade curve of ${state.cell}: predicted (line), and where the real cell passed four levels (dots).`
    : "This row has no fade curves. Those with a curve MAPE do.";
  if (!predicted) return;
  const [cycles, capacity] = measured[state.cell], [at, predictedMah] = predicted;
  const all = [...capacity, ...predictedMah];
  const range = [Math.min(...all) - 10, Math.max(...all) + 10];
  const { svg, x, y } = plot("fade", [0, 1.03 * at.at(-1)], range, "cycle", "capacity (mAh)");
  cycles.forEach((cycle, i) => add(svg, "circle", { cx: x(cycle), cy: y(capacity[i]), r: 3, fill: "#5f6368" }));
  const points = at.map((cycle, i) => `${x(cycle)},${y(predictedMah[i])}`).join(" ");
  add(svg, "polyline", { points, fill: "none", stroke: ORANGE, "stroke-width": 2 });
}

function drawModel() {
  const shown = part(), row = shown.rows.find((one) => nameOf(one) === state.model);
  const byCell = new Map(shown.cells.map((cell) => [cell, []]));
  shown.cells.forEach((cell, i) => byCell.get(cell).push(row.prediction[i] - shown.truth[i]));
  const errors = [...byCell].map(([cell, own]) => [cell, own.reduce((a, b) => a + b) / own.length]);
  errors.sort((a, b) => a[1] - b[1]);
  if (!byCell.has(state.cell)) state.cell = shown.cells[0];
  fill(byId("cell"), [...byCell.keys()], state.cell);
  byId("cell-facts").textContent = `Error: ${Math.round(new Map(errors).get(state.cell))} (${board().unit}).`;
  byId("model").textContent = `${state.model}, ${board().words.cell} by ${board().words.cell}`;
  byId("cell-word").textContent = `The ${board().words.cell}`;
  byId("command").textContent = row.command;
  drawParity(shown, row);
  drawErrors(errors);
  drawFade(shown, row);
}

function drawTable() {
  const { tHead, tBodies: [body] } = byId("standings");
  tHead.replaceChildren();
  body.replaceChildren();
  const heading = add(tHead, "tr");
  const isFilled = HEADERS.map((_, column) => part().rows.some((row) => row.fields[column][1] !== null));
  HEADERS.forEach((header, column) => {
    if (!isFilled[column]) return;
    const sort = column !== state.column ? "none" : state.direction > 0 ? "ascending" : "descending";
    const cell = add(heading, "th", { "aria-sort": sort, class: column < 3 ? "text" : "" });
    add(cell, "button", {}, header).onclick = () => {
      Object.assign(state, { column, direction: column === state.column ? -state.direction : 1 });
      drawTable();
      tHead.querySelector("th:not([aria-sort=none]) button").focus();
    };
  });
  const rows = filtered().sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.fields[state.column][1]);
    return a === null || b === null ? (a === null) - (b === null) : state.direction * ((a > b) - (a < b));
  });
  for (const row of rows) {
    const line = add(body, "tr", { class: nameOf(row) === state.model ? "chosen" : "" });
    row.fields.forEach(([text], column) => {
      if (!isFilled[column]) return;
      const cell = add(line, "td", { class: column < 3 ? "text" : "" }, column === 1 ? "" : text);
      if (column === 1) addModelButton(cell, row);
    });
  }
}

function drawLabs() {
  const { labs } = part(), table = byId("labs").querySelector("table");
  byId("labs").hidden = !labs.length;
  byId("labs").querySelector("summary").textContent = `Each ${board().words.lab}'s ${board().metric}, and its number of ${board().words.cell}s`;
  table.replaceChildren();
  const heading = add(table, "tr");
  add(heading, "th", { class: "text" }, "model");
  for (const [lab, cells] of labs) add(heading, "th", {}, `${lab} (${cells})`);
  for (const row of filtered()) {
    const line = add(table, "tr");
    add(line, "td", { class: "text" }, nameOf(row));
    for (const score of row.by_lab) add(line, "td", {}, score);
  }
}

function drawRows() {
  drawRanking(filtered());
  drawTable();
  drawLabs();
}

function showPart() {
  for (const id of ["results", "details", "cells"]) byId(id).hidden = !part();
  const unranked = board().cannot_rank || part()?.cannot_rank;
  byId("cannot-rank").textContent = `${unranked} So no leader is named, and the rows are in order of name.`;
  byId("cannot-rank").hidden = !unranked;
  byId("by-verdict").hidden = byId("legend").hidden = Boolean(unranked);
  byId("description").textContent = [
    board().description.replaceAll("`", ""),
    part()?.caveat,
    ...board().variants.map(([why]) => `A variant differs from its paper's method: ${why}.`),
  ].join(" ");
  if (!part()) return;
  if (!part().rows.some((row) => nameOf(row) === state.model)) state.model = nameOf(part().rows[0]);
  const tests = Object.entries(part().better_than).filter(([, models]) => models);
  byId("controls").hidden = !tests.length;
  byId("tests").replaceChildren();
  for (const [control, models] of tests) add(byId("tests"), "li", {}, `Clearly better than ${control}: ${models.join(", ") || "none"}.`);
  drawRows();
  drawModel();
}

function showBoard() {
  Object.assign(state, { model: null, showsAll: false });
  fill(byId("part"), board().parts.map(({ name, extent }) => `${name} (${extent})`));
  byId("part").selectedIndex = Math.max(0, board().parts.findIndex(({ shown }) => shown));
  byId("question").textContent = board().question;
  const absent = [
    ...board().not_run.map(([model, data, command]) => `Not run yet: ${model} on ${data} (${command}).`),
    ...board().left_out.map(([why, models]) => `Left out: ${models.join(", ")} (${why}).`),
    ...board().unfed.map(([why, models, sets]) => `${models.join(", ")}${sets.length ? `, on ${sets.join(", ")}` : ""}: ${why}`),
  ];
  byId("absent").hidden = !absent.length;
  byId("left-out").replaceChildren();
  for (const text of absent) add(byId("left-out"), "li", {}, text);
  showPart();
}

const boardButtons = [...document.querySelectorAll("[name=board]")];
for (const button of boardButtons) button.onchange = showBoard;
byId("part").onchange = showPart;
byId("filter").oninput = byId("verdict").onchange = drawRows;
byId("more").onclick = () => { state.showsAll = !state.showsAll; drawRows(); };
byId("download").onclick = download;
byId("cell").onchange = (event) => { state.cell = event.target.value; drawModel(); };
(boardButtons.find(({ value }) => `#${value}` === location.hash) ?? boardButtons[0]).checked = true;
showBoard();
