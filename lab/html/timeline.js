// Draws each run's timeline: plots that share a time axis, with every fault marked on each.
"use strict";

const MARK = "#b3261e";

const faultMarks = (faults) => ({
  id: "faultMarks",
  beforeDatasetsDraw({ ctx, chartArea: { top, bottom }, scales: { x } }) {
    ctx.save();
    ctx.font = "600 12px system-ui, sans-serif";
    let lastLabelEnd = -Infinity;
    faults.forEach(({ from, until }, index) => {
      const [left, right] = [from, until].map((time) => x.getPixelForValue(time));
      ctx.fillStyle = MARK + "14";
      ctx.fillRect(left, top, right - left, bottom - top);
      ctx.fillStyle = MARK;
      ctx.fillRect(left - 0.5, top, 1, bottom - top);
      const labelStart = Math.max(left - 3, lastLabelEnd + 4);
      ctx.fillText(index + 1, labelStart, top - 4);
      lastLabelEnd = labelStart + ctx.measureText(index + 1).width;
    });
    ctx.restore();
  },
});

for (const canvas of document.querySelectorAll("canvas[data-points]")) {
  const { length_s, faults } = JSON.parse(canvas.closest("[data-run]").dataset.run);
  new Chart(canvas, {
    type: "line",
    data: {
      datasets: [{
        data: JSON.parse(canvas.dataset.points).map(([x, y]) => ({ x, y })),
        borderColor: "#0072b2",
        borderWidth: 2,
        pointRadius: 0,
        stepped: "before",
      }],
    },
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      layout: { padding: { top: 18 } },
      plugins: { legend: { display: false } },
      scales: {
        x: { type: "linear", min: 0, max: length_s, ticks: { callback: (time) => `${time} s` } },
        // One width for all, which keeps the plots' times above each other.
        y: { min: 0, suggestedMax: 1, afterFit: (axis) => { axis.width = 64; } },
      },
    },
    plugins: [faultMarks(faults)],
  });
}
