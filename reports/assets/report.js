"use strict";

// Plotly sizes a chart from its box, so a chart is drawn only once it is visible.
function drawCharts() {
  for (const box of document.querySelectorAll(".plot:not(.js-plotly-plot)")) {
    if (!box.offsetParent) continue;
    const figure = JSON.parse(box.dataset.figure);
    Plotly.newPlot(box, figure.data, figure.layout, { responsive: true, displayModeBar: false }).then(() => {
      box.on("plotly_click", (event) => event.points[0].customdata && showPlan(event.points[0].customdata));
      addPrintedCopy(box, figure);
    });
  }
}

// A live chart keeps its screen width on paper, so print gets a picture that scales.
function addPrintedCopy(box, figure) {
  const width = box.closest(".wide") ? 900 : 480;
  Plotly.toImage(figure, { format: "svg", width, height: 340 }).then((src) => {
    box.append(Object.assign(new Image(), { src, className: "printed", alt: "" }));
  });
}

function showPlan(point) {
  const plan = document.getElementById("plan");
  const template = document.getElementById(`plan-${point}`) ?? document.getElementById("plan-missing");
  plan.querySelectorAll(".js-plotly-plot").forEach((box) => Plotly.purge(box));
  plan.replaceChildren(template.content.cloneNode(true));
  for (const section of document.querySelectorAll("[data-points]")) {
    section.hidden = !section.dataset.points.split(" ").includes(String(point));
  }
  for (const row of document.querySelectorAll("tr[data-point]")) {
    row.classList.toggle("shown", row.dataset.point === String(point));
  }
  drawCharts();
}

for (const row of document.querySelectorAll("tr[data-point]")) {
  row.addEventListener("click", () => showPlan(row.dataset.point));
  row.addEventListener("keydown", (event) => event.key === "Enter" && showPlan(row.dataset.point));
}
const recommended = document.getElementById("plan")?.dataset.recommended;
recommended ? showPlan(recommended) : drawCharts();
