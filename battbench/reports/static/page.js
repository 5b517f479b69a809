// Draws a page's plots and sorts its tables. After adding HTML, call battbench.activate(element).
"use strict";
(() => {
  const CONFIG = {
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    showTips: false,
    toImageButtonOptions: { filename: "battbench", scale: 2 },
    typesetMath: false,
  };
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const isDrawn = (plot) => plot.classList.contains("js-plotly-plot");

  function draw(plot) {
    if (isDrawn(plot) || !plot.clientWidth) return;
    const { data, layout } = JSON.parse(plot.querySelector("script").textContent);
    Plotly.newPlot(plot, data, { ...layout, width: plot.clientWidth }, CONFIG);
    resized.observe(plot);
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

  document.addEventListener("click", ({ target }) => {
    const heading = target.closest("table.sortable th");
    if (heading) sortBy(heading);
  });

  addEventListener("beforeprint", () => {
    document.documentElement.classList.add("printing");
    for (const plot of all(".plot")) (isDrawn(plot) ? fit : draw)(plot);
  });
  addEventListener("afterprint", () => document.documentElement.classList.remove("printing"));

  const activate = (root) => all(".plot", root).forEach((plot) => nearView.observe(plot));
  window.battbench = { activate };
  activate(document);
})();
