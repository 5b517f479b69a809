// The plot that the page opens on: each row's error and its ratio to the leader, with intervals.
const FIRST_ROWS = 12, MOST_TICKS = 4;
// One wild row would squeeze the others together, so a scale ends at this multiple of the lowest error.
const WIDEST_FACTOR = 12;
const recordOf = (row) => Object.fromEntries(CSV_COLUMNS.map((name, i) => [name, row.record[i]]));

// A log scale that holds the values, as far as they lie between `least` and `most`.
function logScale(values, least, most) {
  const known = values.filter((value) => value > 0);
  const low = Math.max(Math.min(...known), least) / 1.1, high = Math.min(Math.max(...known), most) * 1.1;
  const at = (value) => (100 * Math.log(Math.max(value, low / 2) / low)) / Math.log(high / low);
  const roundValues = (steps) => {
    const found = [];
    for (let power = Math.floor(Math.log10(low)); 10 ** power < high; power++) {
      found.push(...steps.map((step) => +(step * 10 ** power).toPrecision(2)));
    }
    return found.filter((value) => at(value) > 2 && at(value) < 98);
  };
  const choices = [[1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map(roundValues);
  return { at, ticks: choices.find((own) => own.length <= MOST_TICKS) ?? choices.at(-1) };
}

function addSpan(track, kind, from, to = from) {
  const [left, right] = [from, to].map((place) => Math.min(Math.max(place, 0), 100));
  const width = to === from ? "" : `width: ${right - left}%`;
  return add(track, "span", { class: kind, style: `left: ${left}%; ${width}` });
}

function addTrack(line, kind, { at, ticks }, value, lower, upper) {
  const track = add(line, "div", { class: `track ${kind}`, "aria-hidden": true });
  if (kind === "ratio") addSpan(track, "margin", at(1 / MARGIN), at(MARGIN));
  for (const tick of ticks) addSpan(track, kind === "ratio" && tick === 1 ? "tick one" : "tick", at(tick));
  if (lower !== null) addSpan(track, "bar", at(lower), at(upper));
  if (at(lower ?? value) < 0) add(track, "span", { class: "beyond low" });
  if (at(upper ?? value) > 100) add(track, "span", { class: "beyond high" });
  if (at(value) >= 0 && at(value) <= 100) addSpan(track, "dot", at(value));
}

function addAxis(line, kind, { at, ticks }, title) {
  const track = add(line, "div", { class: `track ${kind}` });
  add(track, "b", {}, title);
  for (const tick of ticks) addSpan(track, "", at(tick)).textContent = tick;
  add(line, "span", { class: `${kind}s` });
}

function drawRanking(rows) {
  const plot = byId("ranking"), canRank = !part().cannot_rank, metric = board().metric;
  // Where the order means nothing, no row is put first by hiding the others.
  const first = canRank ? rows.filter((row, place) => place < FIRST_ROWS || row.is_control) : rows;
  const shown = state.showsAll ? rows : first;
  byId("more").hidden = first.length === rows.length;
  byId("more").textContent = state.showsAll ? "Show fewer" : `Show all ${rows.length}`;
  byId("count").textContent = rows.length ? `${shown.length} of ${part().rows.length} rows.` : "No row passes the filter.";
  byId("download").disabled = !rows.length;
  plot.className = canRank ? "" : "unranked";
  plot.replaceChildren();
  if (!rows.length) return;

  const records = shown.map(recordOf), errorOf = (record) => record[record.ranked_by];
  const lowest = Math.max(Math.min(...records.map(errorOf)), 1e-3);
  const errors = logScale([lowest, ...records.flatMap((own) => [errorOf(own), own.lower, own.upper])], lowest / 3, lowest * WIDEST_FACTOR);
  const ratios = logScale([1 / MARGIN, MARGIN, ...records.flatMap((own) => [own.ratio_lower, own.ratio_upper])], 0.5, WIDEST_FACTOR / 2);
  const axis = add(plot, "div", { class: "row axis" });
  add(axis, "span", { class: "name" });
  addAxis(axis, "error", errors, metric.includes("%") ? metric : `${metric}, ${board().unit}`);
  if (canRank) addAxis(axis, "ratio", ratios, "ratio to leader");

  shown.forEach((row, place) => {
    const own = records[place], text = (header) => row.fields[HEADERS.indexOf(header)][0];
    const tone = own.rank === 1 || own.verdict === AS_GOOD ? "good" : own.verdict === NOISY ? "noisy" : "";
    const kinds = ["row", tone, row.is_control && "control", nameOf(row) === state.model && "chosen"];
    const line = add(plot, "div", { class: kinds.filter(Boolean).join(" ") });
    const name = add(line, "span", { class: "name" });
    if (canRank) add(name, "span", { class: "quiet" }, `${own.rank}. `);
    addModelButton(name, row);
    addTrack(line, "error", errors, errorOf(own), own.lower, own.upper);
    add(line, "span", { class: "figure errors" }, text(metric));
    if (!canRank) return;
    addTrack(line, "ratio", ratios, own.ratio, own.ratio_lower, own.ratio_upper);
    add(line, "span", { class: "figure ratios" }, text("ratio to leader"));
    add(line, "span", { class: "verdict" }, own.verdict);
  });
}
