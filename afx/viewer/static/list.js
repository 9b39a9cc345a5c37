// The list of recordings, which fills in as they are measured.

import { $, ask, element } from "./dom.js";
import { state } from "./state.js";

const LISTED = 200, ASK_EVERY_MS = 1500;
let records = [], best = [], timer, turn = 0;

const matching = () => records.filter(({ name }) => name.toLowerCase().includes($("search").value.toLowerCase()));
export const isListed = (name) => records.some((record) => record.name === name);
export const neighbour = (by) => matching()[matching().findIndex(({ name }) => name === state.name) + by]?.name;

// The order stays unless `sort` is asked for, or the next recording would change under the reader's hands.
export async function loadList(sort = false) {
  const own = ++turn, listing = await ask("records", { hide_labels: $("blind").checked });
  if (own !== turn) return;
  const { done, total } = listing.progress, places = new Map(records.map(({ name }, place) => [name, place]));
  best = listing.records;
  records = sort ? best : best.toSorted((a, b) => places.get(a.name) - places.get(b.name));
  state.variants = listing.variants;
  $("title").textContent = listing.title;
  $("file").textContent = `Saved to ${listing.file}. Give that file to a run with --corrections.`;
  if (listing.is_blind) Object.assign($("blind"), { checked: true, disabled: true });
  $("list-progress").hidden = done === total || total === 1;
  Object.assign($("list-progress").lastElementChild, { value: done, max: total || 1 });
  $("list-progress").firstElementChild.textContent = `Measured ${done} of ${total}`;
  document.body.dataset.listing = done < total;
  showList();
  clearTimeout(timer);
  if (done < total) timer = setTimeout(loadList, ASK_EVERY_MS);
}

export function showList(reveal = false) {
  const shown = matching(), place = shown.findIndex(({ name }) => name === state.name), first = Math.max(0, place - LISTED / 2);
  $("records").replaceChildren(...shown.slice(first, first + LISTED).map((record) => {
    const verdict = record.verdict && element("span", `${record.verdict}ed`, { className: record.verdict });
    const marks = [record.label, record.corrections && `${record.corrections} saved`].filter(Boolean).join(" · ");
    const item = element("li", "", { ariaCurrent: record.name === state.name }, element("b", record.name), verdict,
      element("small", marks), element("small", record.reasons.filter(Boolean).join(", "), { className: "reasons" }));
    item.dataset.name = record.name;
    return item;
  }));
  const isSorted = records.every((record, at) => record.urgency === best[at].urgency);
  $("sort").hidden = isSorted;
  $("count").textContent = place < 0 ? `${shown.length} found` : `${place + 1} of ${shown.length}`;
  if (reveal) document.querySelector('[aria-current="true"]')?.scrollIntoView({ block: "nearest" });
}
