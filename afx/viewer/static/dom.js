// The document and the server. Users' names are only ever set as text.

export const $ = (id) => document.getElementById(id);

export function element(tag, text = "", properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), { textContent: text }, properties);
  made.append(...children.filter(Boolean));
  return made;
}

// Left alone if nothing changed, since a menu that is filled anew closes.
export function fillMenu(menu, options, value) {
  if (JSON.stringify(options) !== JSON.stringify([...menu.options].map((each) => [each.value, each.text]))) {
    menu.replaceChildren(...options.map(([own, words]) => new Option(words, own)));
  }
  menu.value = value;
}

// A canvas of the size that the style gives it, to be drawn on in CSS pixels.
export function brushOf(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas, brush = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  brush.scale(devicePixelRatio, devicePixelRatio);
  return { brush, width, height };
}

export function say(text, kind = "") {
  Object.assign($("status"), { textContent: text, className: kind });
}

// What the reader is told, as against a fault in these scripts.
export class Problem extends Error {}

export async function ask(path, query, body) {
  const options = body && { method: "POST", body: JSON.stringify(body), keepalive: path !== "pdf" };
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => {
    throw new Problem("afx view does not answer. If it has stopped, start it again and open its new address.");
  });
  if (!response.ok) throw new Problem((await response.json()).error);
  return path === "pdf" ? response.blob() : response.json();
}
