// The three plots. Each takes what the server sent, and holds no state.

const COLOURS = ["#0072B2", "#009E73"], BEAT = "#D55E00", INK = "#222";
const MARGIN = { l: 62, r: 8, t: 16, b: 34 };
const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
const FONT = { size: 11, family: "system-ui, sans-serif" };

// Plotly reads tags in its texts.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;");

export function clock(seconds, decimals = 0) {
  const whole = +seconds.toFixed(decimals), two = (x) => String(x).padStart(2, "0");
  const second = (whole % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${second}`;
}

// The width that nearly all values lie in.
function spread(values, share) {
  const sorted = Float64Array.from((values ?? []).filter((x) => x !== null)).sort();
  const at = (part) => sorted[Math.floor(part * (sorted.length - 1))] ?? 0;
  return [at(1 - share), at(share)];
}

const band = ([x0, x1], [y0, y1], fillcolor) =>
  ({ type: "rect", xref: "x", yref: "paper", x0, x1, y0, y1, fillcolor, line: { width: 0 } });
const line = (x, y, yaxis, color) => ({ x, y, yaxis, mode: "lines", line: { color, width: 1 }, hoverinfo: "skip" });

export function drawTraces(element, data, { view, span, names, corrections, alone }) {
  const measured = data.variants[0].lead, width = view[1] - view[0];
  const leads = Object.keys(data.ecg).filter((lead) => !alone || !measured || lead === measured);
  const ranges = leads.map((lead) => spread(data.ecg[lead].mv, 0.998));
  const heights = ranges.map(([low, high]) => high - low).sort((a, b) => a - b);
  const gap = Math.max(0.5, Math.ceil(2 * heights[Math.floor(0.6 * heights.length)] || 1) / 2);
  const traces = leads.map((lead, row) => {
    const { s, mv } = data.ecg[lead];
    return line(s, mv.map((x) => (x === null ? null : x - row * gap)), "y5", lead === measured ? INK : "#5d6b7a");
  });
  const top = Math.max(ranges[0]?.[1] ?? 0, gap / 2) + 0.12 * gap * Math.sqrt(leads.length);
  const bottom = (1 - leads.length) * gap + Math.min(ranges.at(-1)?.[0] ?? 0, -gap / 3) - 0.1 * gap;
  traces.push({
    x: data.beats, y: data.beats.map(() => top - 0.015 * (top - bottom)), yaxis: "y5", mode: "markers", hoverinfo: "skip",
    marker: { symbol: "triangle-down", size: 10, color: BEAT },
  });

  const rowHeight = leads.length > 4 ? 0.11 : 0.16, rows = data.variants.length + 1, ecgDomain = [rows * rowHeight + 0.01, 1];
  const domain = (row) => [row * rowHeight, (row + 1) * rowHeight - 0.018];
  const paper = (dtick, fine) => ({ dtick, showgrid: true, gridcolor: fine ? "#fbe3e3" : "#f2b8b8" });
  const step = [0.2, 0.4, 1, 2, 5, 10].find((each) => width / each <= 12);
  const ticks = [];
  for (let time = Math.ceil((view[0] - width) / step) * step; time < view[1] + width; time += step) ticks.push(time);
  const isLong = span[1] > 120, grid = width <= 30 ? 0.2 : 1;
  const layout = {
    margin: MARGIN, font: FONT, showlegend: false, dragmode: "pan", shapes: [], annotations: [],
    xaxis2: {
      matches: "x", anchor: "y2", showgrid: false, zeroline: false, ticks: "outside", tickvals: ticks,
      ticktext: ticks.map((time) => (isLong ? clock(time, step < 1 ? 1 : 0) : `${+time.toFixed(1)}`)),
      title: { text: `time (${isLong ? "h:mm:ss" : "s"}); a large square is ${grid} s by 0.5 mV`, standoff: 2 },
    },
    // The paper has the first axes, which are drawn below the others, and have no labels.
    xaxis: { range: [...view], anchor: "y", showticklabels: false, zeroline: false, ...paper(grid), minor: width <= 6 ? paper(0.04, true) : {} },
    yaxis: {
      domain: ecgDomain, range: [bottom, top], fixedrange: true, showticklabels: false, zeroline: false,
      ...paper(0.5), minor: top - bottom < 6 ? paper(0.1, true) : {},
    },
    yaxis5: {
      domain: ecgDomain, range: [bottom, top], fixedrange: true, showgrid: false, zeroline: false,
      tickvals: leads.map((_, row) => -row * gap), ticktext: leads.map((lead) => (lead === measured ? `<b>${plain(lead)}</b>` : plain(lead))),
    },
    yaxis2: { domain: domain(0), fixedrange: true, showgrid: false, title: { text: "Hz" }, nticks: 4 },
    plot_bgcolor: "rgba(0,0,0,0)",
  };

  const limit = 1.5 * Math.max(0.02, ...spread(data.variants[0].waves.mv, 0.99).map(Math.abs));
  const tick = +(limit / 1.5).toPrecision(1);
  data.variants.forEach((variant, number) => {
    const own = domain(rows - 1 - number);
    layout[`yaxis${number + 3}`] = { domain: own, range: [-limit, limit], fixedrange: true, showgrid: false, zeroline: false, title: { text: "mV" }, tickvals: [-tick, 0, tick] };
    traces.push(line(variant.waves.s ?? [], variant.waves.mv ?? [], `y${number + 3}`, COLOURS[number]));
    layout.shapes.push(...variant.masked.map((times) => band(times, own, "rgba(0,0,0,0.1)")));
    layout.annotations.push({
      text: plain(`f-waves of ${variant.lead ?? "no lead"}, ${names[number]}; grey is masked`), xref: "paper", yref: "paper",
      x: 0, y: own[1] + 0.015, yanchor: "top", showarrow: false, font: { color: COLOURS[number] }, bgcolor: "rgba(255,255,255,0.75)",
    });
  });
  traces.push({ x: [], y: [], yaxis: "y2" }, ...data.maps.map((map) => ({
    type: "heatmap", x: map.s, y: map.hz, z: map.share, yaxis: "y2", zmin: 0, zmax: 1, zsmooth: "fast", showscale: false,
    hoverinfo: "skip", colorscale: [[0, "#fcfdbf"], [0.3, "#fc8961"], [0.6, "#b73779"], [1, "#1d1147"]],
  })));
  for (const each of corrections) {
    if (each.action === "exclude") layout.shapes.push(band([each.start_s, each.end_s], [0, 1], "rgba(230,159,0,0.22)"));
  }
  const onPaper = [{ x: [], y: [] }, ...traces.map((trace) => ({ ...trace, xaxis: "x2" }))];
  return Plotly.react(element, onPaper, layout, { ...CONFIG, scrollZoom: true });
}

export function drawSpectrum(element, data, isWindow) {
  const traces = [], annotations = [], shapes = [];
  data.variants.forEach(({ spectrum, peak_hz: peak }, number) => {
    const color = COLOURS[number];
    if (spectrum) traces.push(line(spectrum.hz, spectrum.power, "y", color));
    if (!peak) return;
    shapes.push({ type: "line", x0: peak, x1: peak, yref: "paper", y0: 0, y1: 1, line: { color, dash: "dot", width: 1 } });
    annotations.push({ text: `dominant: ${peak.toFixed(2)} Hz`, xref: "paper", yref: "paper", x: 1, y: 1 - 0.14 * number, showarrow: false, font: { color } });
  });
  const title = isWindow ? `Spectrum of ${data.window.map((time) => clock(time)).join(" to ")}` : "Spectrum of the f-waves";
  return Plotly.react(element, traces, {
    margin: { l: 46, r: 6, t: 22, b: 32 }, font: FONT, showlegend: false, shapes, annotations, title: { text: title, font: { size: 12 } },
    xaxis: { range: [0, 20], title: { text: "frequency (Hz)", standoff: 2 } },
    yaxis: { rangemode: "tozero", title: { text: "power (µV²/Hz)", standoff: 2 } },
  }, { ...CONFIG, staticPlot: true });
}

export function drawOverview(element, { span, episodes, trend, corrections }, view) {
  const step = [10, 30, 60, 120, 300, 600, 1800, 3600, 10800, 21600, 86400].find((each) => (span[1] - span[0]) / each <= 9) ?? 604800;
  const ticks = [];
  for (let time = Math.ceil(span[0] / step) * step; time <= span[1]; time += step) ticks.push(time);
  const shapes = [
    ...episodes.map((times) => ({ ...band(times, [0, 1], "#FBE7C6"), layer: "below" })),
    ...corrections.filter((each) => each.action === "exclude").map((each) => band([each.start_s, each.end_s], [0, 1], "rgba(0,0,0,0.3)")),
    { ...band(view, [0, 1], "rgba(213,94,0,0.3)"), line: { color: BEAT, width: 1.5 } },
  ];
  const marker = { size: 4, color: trend.clean.map((clean) => (clean ? COLOURS[0] : "#aaa")) };
  const text = `${trend.s.length ? `${plain(trend.words)} by window; grey is flagged. ` : ""}AF is shaded. Click to go there.`;
  return Plotly.react(element, [{ x: trend.s, y: trend.values, mode: "markers", marker }], {
    margin: { ...MARGIN, b: 18 }, font: FONT, shapes,
    annotations: [{ text, xref: "paper", yref: "paper", x: 0, y: 1, yanchor: "bottom", borderpad: 0, showarrow: false }],
    xaxis: { range: [...span], tickvals: ticks, ticktext: ticks.map((time) => clock(time)), zeroline: false },
    yaxis: { nticks: 4, showticklabels: trend.s.length > 0, zeroline: false },
  }, { ...CONFIG, staticPlot: true });
}

// The time under a place on the screen.
export function timeAt(element, clientX, [start, end]) {
  const box = element.getBoundingClientRect();
  return start + ((clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r)) * (end - start);
}
