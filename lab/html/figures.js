// Draws each plot of a report from the table under it.
"use strict";

// Okabe and Ito's colours, which stay apart under colour blindness. The markers differ too.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const MARKERS = ["circle", "rect", "triangle", "rectRounded"];
const INK = "#1c2430";

const errorBars = {
  id: "errorBars",
  afterDatasetsDraw(chart) {
    const { ctx, scales } = chart;
    ctx.save();
    ctx.lineWidth = 1.2;
    chart.data.datasets.forEach((dataset, index) => {
      if (!chart.isDatasetVisible(index)) return;
      ctx.strokeStyle = dataset.type === "bar" ? INK : dataset.borderColor;
      chart.getDatasetMeta(index).data.forEach(({ x }, i) => {
        const { low, high } = dataset.data[i];
        if (low === high) return;
        const ends = [low, high].map((value) => scales.y.getPixelForValue(value));
        ctx.beginPath();
        ctx.moveTo(x, ends[0]);
        ctx.lineTo(x, ends[1]);
        for (const end of ends) {
          ctx.moveTo(x - 4, end);
          ctx.lineTo(x + 4, end);
        }
        ctx.stroke();
      });
    });
    ctx.restore();
  },
};

function readSamples(rows, column, type) {
  return rows
    .filter((row) => "y" in row.cells[column].dataset)
    .map(({ cells }) => ({
      x: type === "bar" ? cells[0].textContent : Number(cells[0].dataset.x),
      y: Number(cells[column].dataset.y),
      low: Number(cells[column].dataset.low ?? cells[column].dataset.y),
      high: Number(cells[column].dataset.high ?? cells[column].dataset.y),
      text: cells[column].textContent,
    }));
}

// What the paper states is hollow markers without a line, in the colour of the series before it.
function readDatasets(heads, rows, type) {
  let ours = -1;
  return heads.slice(1).map((head, index) => {
    const stated = head.dataset.source === "paper";
    if (!stated) ours += 1;
    const colour = COLOURS[ours % COLOURS.length] ?? INK;
    return {
      type: stated ? "line" : type,
      label: head.textContent,
      data: readSamples(rows, index + 1, type),
      borderColor: colour,
      backgroundColor: stated ? "transparent" : colour,
      borderWidth: type === "bar" && !stated ? 0 : 2,
      borderDash: head.dataset.source === "model" ? [6, 4] : [],
      showLine: !stated,
      pointStyle: stated ? "rectRot" : type === "bar" ? "rect" : MARKERS[ours % MARKERS.length],
      pointRadius: stated ? 7 : 3,
      clip: false,
    };
  });
}

// Ticks where there are samples, and a margin so that the outer error bars stand clear.
function numberAxis(rows) {
  const xs = rows.map((row) => Number(row.cells[0].dataset.x));
  const margin = (xs[xs.length - 1] - xs[0]) / 25 || 1;
  return {
    type: "linear",
    min: xs[0] - margin,
    max: xs[xs.length - 1] + margin,
    afterBuildTicks: (axis) => (axis.ticks = xs.map((value) => ({ value }))),
    ticks: { autoSkip: false, callback: (_, i) => rows[i].cells[0].textContent },
  };
}

function draw(figure) {
  const { type, yLabel } = figure.dataset;
  const table = figure.querySelector("table");
  const heads = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  const datasets = readDatasets(heads, rows, type);
  const samples = datasets.flatMap((dataset) => dataset.data);
  const labels = type === "bar" ? rows.map((row) => row.cells[0].textContent) : undefined;
  new Chart(figure.querySelector("canvas"), {
    type,
    data: { labels, datasets },
    plugins: [errorBars],
    options: {
      animation: false,
      maintainAspectRatio: false,
      scales: {
        x: {
          ...(type === "bar" ? { type: "category", ticks: { autoSkip: false } } : numberAxis(rows)),
          title: { display: true, text: heads[0].textContent },
        },
        y: {
          title: { display: true, text: yLabel },
          suggestedMin: Math.min(...samples.map(({ low }) => low)),
          suggestedMax: Math.max(...samples.map(({ high }) => high)),
          grid: { color: ({ tick }) => (tick?.value === 0 ? "#8b95a3" : "#e9ecf0") },
        },
      },
      plugins: {
        legend: {
          display: datasets.length > 1,
          labels: { usePointStyle: true, boxWidth: 14, boxHeight: 7, padding: 14 },
        },
        tooltip: { callbacks: { label: ({ dataset, raw }) => `${dataset.label}: ${raw.text}` } },
      },
    },
  });
}

Chart.defaults.color = INK;
Chart.defaults.borderColor = "#e9ecf0";
Chart.defaults.font.family = "system-ui, sans-serif";
document.querySelectorAll("figure[data-type]").forEach(draw);
