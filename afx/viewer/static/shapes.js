// Lines, areas and texts in millimetres. The screen draws them as SVG, and the server as a PDF.

export const COLOURS = {
  ink: "#11181f", other: "#39434e", quiet: "#5d6b7a", paper: "#fffdfc", fine: "#fae3e1", bold: "#f0b4b0",
  waves: ["#005a9c", "#00794f"], beat: "#c2410c", subtracted: "#f07800cc", subtractedWords: "#b45300", tool: "#6d28d9",
  masked: "#5d6b7a26", excluded: "#39434e38", af: "#e9a23b", afWords: "#9a4a06", afTint: "#f5c2422b",
};

// A null in `y` lifts the pen. `role` names the shape for styles and tests.
export const line = (x, y, color, width, role) => ({ x, y, color, width, role });
export const area = (x, y, fill, role) => ({ x, y, fill, role });
export const box = (left, top, right, bottom, fill, role) => area([left, right, right, left], [top, top, bottom, bottom], fill, role);
export const text = (words, x, y, size, color, more = {}) => ({ text: words, x, y, size, color, align: "start", ...more });

// Each stroke is [x, y, x, y].
export const strokes = (all, color, width, role) =>
  line(all.flatMap((each) => [each[0], each[2], null]), all.flatMap((each) => [each[1], each[3], null]), color, width, role);

export function moved(items, right, down) {
  const by = (value, step) => (Array.isArray(value) ? value.map((each) => by(each, step)) : value === null ? null : +(value + step).toFixed(3));
  return items.map((item) => ({ ...item, x: by(item.x, right), y: by(item.y, down) }));
}

function node(tag, attributes, words = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  made.textContent = words;
  return made;
}

function path({ x, y }) {
  const step = (own, place) => (own === null ? "" : `${place && y[place - 1] !== null ? "L" : "M"}${x[place].toFixed(3)} ${own.toFixed(3)}`);
  return y.map(step).join("");
}

export function asSvg(item) {
  const { x, y, role } = item;
  if (item.picture) return node("image", { x, y, width: item.width, height: item.height, href: item.picture, preserveAspectRatio: "none", class: role });
  if (item.fill) return node("path", { d: `${path(item)}Z`, fill: item.fill, class: role });
  if (item.text === undefined) return node("path", { d: path(item), fill: "none", stroke: item.color, "stroke-width": item.width, class: role });
  const style = { "font-size": item.size, "font-weight": item.bold ? 700 : 400, "text-anchor": item.align, "stroke-width": item.size / 4 };
  return node("text", { x, y, fill: item.color, class: role, ...style }, item.text);
}

// One factor scales both ways, so boxes are square at any size.
export function resize(svg, width, height, pixelsPerMm) {
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("width", width * pixelsPerMm);
  svg.setAttribute("height", height * pixelsPerMm);
}
