// Draws a page's plots, sorts its tables, filters both by group, and opens the view of a cell.
// After adding HTML, call battbench.activate(element).
"use strict";
(() => {
  const CONFIG = {
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]],
    showTips: false,
    toImageButtonOptions: { filename: "battbench", scale: 2 },
    typesetMath: false,
  };
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const isDrawn = (plot) => plot.classList.contains("js-plotly-plot");

  function draw(plot) {
    if (isDrawn(plot) || !plot.clientWidth) return;
    const { data, layout } = JSON.parse(plot.querySelector("script").textContent);
    for (const trace of data) {
      // A trace of many cells has each one's number and name once, and how many points it has.
      const cells = trace.meta?.cells;
      if (cells) trace.text = cells.flatMap(([, name, points]) => Array(points).fill(name));
      trace.visible = isShown(trace, plot);
    }
    Plotly.newPlot(plot, data, { ...layout, width: plot.clientWidth }, CONFIG);
    plot.on("plotly_click", ({ points }) => plot.closest(".cell-view") || openCellAt(points[0]));
    resized.observe(plot);
  }

  const chosenGroup = () => document.getElementById("group-filter")?.value ?? "";

  function isShown({ meta }, plot) {
    if (meta?.group === undefined || plot.closest(".cell-view")) return true;
    return chosenGroup() ? String(meta.group) === chosenGroup() : !meta.alone;
  }

  function filterByGroup() {
    const group = chosenGroup();
    for (const row of all("tr[data-group]")) {
      row.hidden = group !== "" && !row.dataset.group.split(" ").includes(group);
    }
    for (const plot of all(".plot").filter(isDrawn)) {
      Plotly.restyle(plot, { visible: plot.data.map((trace) => isShown(trace, plot)) });
    }
  }

  function openCellAt({ data, pointIndex }) {
    let passed = 0;
    const cell = data.meta?.cells?.find(([, , points]) => (passed += points) > pointIndex);
    if (cell) document.querySelector(`a[data-cell="${cell[0]}"]`)?.click();
  }

  function openCell(view) {
    const dialog = document.getElementById("cell-dialog");
    for (const plot of all(".plot", dialog)) {
      for (const observer of [nearView, resized]) observer.unobserve(plot);
      Plotly.purge(plot);
    }
    dialog.lastElementChild.replaceChildren(view.content.cloneNode(true));
    dialog.showModal();
    dialog.scrollTop = 0;
    activate(dialog);
  }

  function fit(plot) {
    const width = plot.clientWidth;
    if (width && isDrawn(plot) && width !== plot.layout.width) Plotly.relayout(plot, { width });
  }

  const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));
  const nearView = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)),
    { rootMargin: "300px" },
  );

  function sortBy(heading) {
    const table = heading.closest("table");
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of all("th", table)) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const words = new Intl.Collator("en", { numeric: true });
    const rows = [...table.tBodies[0].rows].sort((one, other) => {
      const [a, b] = [one, other].map((row) => row.cells[heading.cellIndex]);
      if (!("sort" in a.dataset)) return sign * words.compare(a.textContent, b.textContent);
      const [x, y] = [a, b].map((cell) => parseFloat(cell.dataset.sort));
      return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y);
    });
    table.tBodies[0].append(...rows);
  }

  document.addEventListener("click", (event) => {
    const heading = event.target.closest("table.sortable th");
    if (heading) sortBy(heading);
    const cell = event.target.closest("a[data-cell]")?.dataset.cell;
    const view = cell && document.querySelector(`template#cell-${cell}`);
    if (view) {
      event.preventDefault();
      openCell(view);
    }
  });

  document.addEventListener("change", ({ target }) => {
    if (target.id === "group-filter") filterByGroup();
    if (!target.dataset.chooses) return;
    const choices = [...document.getElementById(target.dataset.chooses).children];
    choices.forEach((choice, place) => (choice.hidden = place !== target.selectedIndex));
  });

  addEventListener("beforeprint", () => {
    document.getElementById("cell-dialog")?.close();
    document.documentElement.classList.add("printing");
    for (const plot of all(".plot")) (isDrawn(plot) ? fit : draw)(plot);
  });
  addEventListener("afterprint", () => document.documentElement.classList.remove("printing"));

  const activate = (root) => all(".plot", root).forEach((plot) => nearView.observe(plot));
  window.battbench = { activate };
  activate(document);
})();
