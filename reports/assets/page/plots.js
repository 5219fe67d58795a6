// The charts below the first screen, which Plotly draws.

// Plotly takes a second to start and sizes a chart from its box, so both wait until a chart is visible.
export function drawPlots(onPlan = () => {}) {
  for (const box of document.querySelectorAll(".plot:not(.js-plotly-plot)")) {
    if (box.closest("details:not([open])") || !box.offsetParent) continue;
    if (!window.Plotly) {
      document.head.append(
        Object.assign(document.createElement("script"), { text: document.getElementById("plotly").text }),
      );
    }
    const figure = JSON.parse(box.dataset.figure);
    Plotly.newPlot(box, figure.data, figure.layout, { responsive: true, displayModeBar: false }).then(() => {
      box.on("plotly_click", (event) => event.points[0].customdata && onPlan(event.points[0].customdata));
      if (!box.closest("details")) addPrintedCopy(box, figure);
    });
  }
}

// A live chart keeps its screen width on paper, so print gets a picture that scales.
function addPrintedCopy(box, figure) {
  Plotly.toImage(figure, { format: "svg", width: 480, height: 340 }).then((src) => {
    box.append(Object.assign(new Image(), { src, className: "printed", alt: "" }));
  });
}
