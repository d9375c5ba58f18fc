// Traces, which zoom to what is dragged over.

const LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"];
const PLOT = { left: 76, right: 548, top: 34, below: 46 };

function shape(parent, name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  Object.entries(attributes).forEach(([key, value]) => element.setAttribute(key, value));
  element.textContent = text;
  parent.append(element);
  return element;
}

function spanOf(values, margin) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (low > high) return [0, 1];
  // Rounding noise is not stretched over the whole axis.
  const half = Math.max(((high - low) / 2) * (1 + margin), margin ? 5e-4 * Math.abs(low) : 0) || 0.5;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

/** Draws `chart` into `svg`, within `zoomed` if that is given. Returns the spans of its axes. */
function drawChart(svg, chart, zoomed) {
  const { left, right, top } = PLOT;
  const [isTrack, bottom] = [chart.marks === "Dots", chart.size[1] - PLOT.below];
  const points = chart.series.flatMap((own) => own.points).filter(([x, y]) => x !== null && y !== null);
  let across = zoomed?.across ?? spanOf(points.map((own) => own[0]), isTrack ? 0.1 : 0);
  const shown = points.filter(([x]) => x >= across[0] && x <= across[1]);
  let up = zoomed?.up ?? spanOf((shown.length ? shown : points).map((own) => own[1]), 0.08);
  if (isTrack) {
    const pixel = Math.max((across[1] - across[0]) / (right - left), (up[1] - up[0]) / (bottom - top));
    const about = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * pixel * pixels) / 2);
    [across, up] = [about(across, right - left), about(up, bottom - top)];
  }
  const legend = chart.series.length > 1 ? chart.series : [];
  const height = chart.size[1] + 18 * Math.ceil(legend.length / 2);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${chart.size[0]} ${height}`);
  shape(svg, "rect", { width: chart.size[0], height, fill: "#fff" });
  const write = (x, y, anchor, text) => shape(svg, "text", { x, y: y + 4.5, "text-anchor": anchor }, text);
  let rules = "";
  for (const { share, label } of ticks(...across, right - left, 70)) {
    rules += `M${left + share * (right - left)} ${top}V${bottom}`;
    write(left + share * (right - left), bottom + 13, "middle", label);
  }
  for (const { share, label } of ticks(...up, bottom - top, 30)) {
    rules += `M${left} ${bottom - share * (bottom - top)}H${right}`;
    write(left - 6, bottom - share * (bottom - top), "end", label);
  }
  shape(svg, "path", { d: rules, stroke: "#e2e2e2" });
  shape(svg, "path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: "#5a5a5a", fill: "none" });
  write(12, 15, "start", chart.title);
  write((left + right) / 2, bottom + 33, "middle", chart.across);
  const [width, tall] = [right - left, bottom - top];
  const plot = shape(svg, "svg", { x: left, y: top, width, height: tall, fill: "none", "stroke-linecap": "round", "stroke-linejoin": "round" });
  chart.series.forEach(({ points }, index) => {
    const isSeen = (at) => points[at] && points[at][0] >= across[0] && points[at][0] <= across[1];
    const straddles = (at) => points[at - 1]?.[0] < across[0] && points[at]?.[0] > across[1];
    let [d, isJoined] = ["", false];
    points.forEach(([x, y], at) => {
      const isDrawn = y !== null && ([-1, 0, 1].some((step) => isSeen(at + step)) || straddles(at) || straddles(at + 1));
      const spot = [((x - across[0]) / (across[1] - across[0])) * width, ((up[1] - y) / (up[1] - up[0])) * tall];
      if (isDrawn) d += `${isJoined ? "L" : "M"}${spot[0].toFixed(1)} ${spot[1].toFixed(1)}${isJoined ? "" : "h0"}`;
      isJoined = isDrawn && !isTrack;
    });
    shape(plot, "path", { d, stroke: LINE_COLOURS[index], "stroke-width": isTrack ? 3 : 1.6 });
  });
  legend.forEach(({ name }, index) => {
    const [x, y] = [left + (index % 2) * (width / 2), chart.size[1] + 18 * Math.floor(index / 2) + 5];
    shape(svg, "path", { d: `M${x} ${y}h18`, stroke: LINE_COLOURS[index], "stroke-width": 3 });
    write(x + 26, y, "start", name);
  });
  return { across, up };
}

function addChart(row, chart) {
  const figure = row.appendChild(document.createElement("figure"));
  const svg = shape(figure, "svg", { role: "img", "aria-label": chart.title, "font-family": "sans-serif", "font-size": 13 });
  const caption = figure.appendChild(document.createElement("figcaption"));
  const [save, reading] = ["button", "output"].map((name) => document.createElement(name));
  save.textContent = "Save SVG";
  caption.append(save, " Drag to zoom, and double-click to go back. ", reading);
  const [isTrack, bottom] = [chart.marks === "Dots", chart.size[1] - PLOT.below];
  let [spans, start, band] = [drawChart(svg, chart), null, null];
  const spotOf = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [clamp(x, PLOT.left, PLOT.right), clamp(y, PLOT.top, bottom)];
  };
  const valueAt = ([x, y]) => [
    spans.across[0] + ((x - PLOT.left) / (PLOT.right - PLOT.left)) * (spans.across[1] - spans.across[0]),
    spans.up[1] - ((y - PLOT.top) / (bottom - PLOT.top)) * (spans.up[1] - spans.up[0]),
  ];
  svg.addEventListener("pointerdown", (event) => {
    start = spotOf(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    const spot = spotOf(event);
    reading.textContent = `At ${valueAt(spot).map((own) => short(own, 4)).join(", ")}`;
    if (!start) return;
    const [y, other] = isTrack ? [start[1], spot[1]] : [PLOT.top, bottom];
    band?.remove();
    band = shape(svg, "path", { d: `M${start[0]} ${y}H${spot[0]}V${other}H${start[0]}z`, fill: "#0072b233" });
  });
  svg.addEventListener("pointerup", (event) => {
    const [from, to] = [start, spotOf(event)];
    start = band = band?.remove();
    if (!from || Math.abs(from[0] - to[0]) < 4) return;
    const [across, up] = [0, 1].map((axis) => [valueAt(from)[axis], valueAt(to)[axis]].sort((a, b) => a - b));
    if (across[1] - across[0] > 1e-9 * Math.abs(across[1])) spans = drawChart(svg, chart, isTrack ? { across, up } : { across });
  });
  svg.addEventListener("dblclick", () => (spans = drawChart(svg, chart)));
  save.addEventListener("click", () => {
    download(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }), `${chart.title}.svg`);
  });
}

for (const data of document.querySelectorAll("script.traces")) {
  const row = document.createElement("div");
  row.className = "charts";
  data.after(row);
  JSON.parse(data.textContent).forEach((chart) => addChart(row, chart));
}
