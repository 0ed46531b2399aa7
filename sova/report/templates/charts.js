// Draws each chart for the present choice, at the width of the screen or of the paper.
const DATA = JSON.parse(document.getElementById("data").textContent);

const charts = (() => {
  const PAPER_WIDTH = 930; // print.css shrinks a chart to three quarters
  const figures = new Map(DATA.charts.map(([name, choices]) => [name, new Map(choices)]));
  const places = [...document.querySelectorAll(".chart")];
  const chooserOf = (place) => place.closest("section").querySelector(`[data-chooser="${place.dataset.follows}"]`);
  const suppliers = new Map();
  let printing = false;

  // Only these buttons: others would send the chart to a server.
  const config = (buttons) => ({ displaylogo: false, modeBarButtons: [buttons], showTips: false });

  function plot(place, figure, size, buttons = ["toImage", "zoom2d", "resetScale2d"]) {
    const { data, layout } = structuredClone(figure);
    return Plotly.react(place, data, { ...layout, ...size, template: DATA.template }, config(buttons));
  }

  function draw(place) {
    const name = place.dataset.chart;
    const choice = chooserOf(place)?.value ?? "";
    const stored = figures.get(name)?.get(choice);
    const figure = suppliers.has(name) ? suppliers.get(name)(stored) : stored;
    const frame = place.closest("figure");
    frame.querySelector(".choice")?.replaceChildren(`: ${choice}`);
    frame.querySelector(".absent").hidden = Boolean(figure);
    place.hidden = !figure;
    if (!figure) return;
    const { least_width: least, most_width: most } = figure.layout.meta;
    const paper = frame.matches(".half") ? PAPER_WIDTH / 2 - 10 : PAPER_WIDTH;
    plot(place, figure, { width: Math.min(most, printing ? paper : Math.max(least, place.parentElement.clientWidth)) });
  }

  function redraw(test = () => true) {
    places.filter(test).forEach(draw);
  }

  function start() {
    document.addEventListener("change", (event) => redraw((place) => chooserOf(place) === event.target));
    let width = document.body.clientWidth;
    let timer;
    addEventListener("resize", () => {
      clearTimeout(timer);
      timer = setTimeout(() => {
        if (width !== document.body.clientWidth) redraw();
        width = document.body.clientWidth;
      }, 150);
    });
    for (const event of ["beforeprint", "afterprint"]) {
      addEventListener(event, () => {
        printing = event === "beforeprint";
        redraw();
      });
    }
    redraw();
    document.body.dataset.ready = "true";
  }

  return { figures, suppliers, plot, redraw, start };
})();
