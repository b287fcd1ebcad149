// The latest decisions.

import { latest, off } from "./api.js";
import { $, button, chosen, empty, fill, h, hasSelection, pill, table } from "./dom.js";
import { prefill } from "./explain.js";
import * as format from "./format.js";

const ask = latest();
let paused = false;
let drawn;

const inUse = (list) => list.querySelector(":focus-visible, :active") || hasSelection(list);

export async function refresh(_, asked) {
  if (paused && !asked) return;
  const list = $("decisions");
  const decisions = await ask("decisions", { group: chosen("live-group") });
  if (!decisions || (!asked && inUse(list))) return;
  const state = decisions === off ? off : decisions.map((d) => d.serial + d.time).join();
  if (state === drawn) return;
  drawn = state;
  if (decisions === off) fill(list, empty("Aggregates are off", "No decisions are kept while the configuration has ", h("code", "aggregates #false"), "."));
  else if (!decisions.length) fill(list, empty("No decisions yet", "They appear here as the proxy asks about requests."));
  else fill(list, table(["Time", "Decision", "Rule", "Client", "Request", "Actions"], decisions.map(row)));
}

function row(d) {
  const place = [d.asn && `AS${d.asn}`, d.country && format.country(d.country)].filter(Boolean).join(" · ");
  const repeats = d.basis === d.path || d.basis === d.agent || d.basis === d.client;
  return [
    format.clock(d.time, "medium"),
    pill(d),
    [h("div", d.ruleset || "(unnamed)"), h("div.hint", [!repeats && d.basis, d.tags].filter(Boolean).join(" · "))],
    [h("div.mono", d.client ?? "unknown"), h("div.hint", place)],
    [h("div.mono", `${d.method} ${d.host}${d.path}`), h("div.hint", d.agent || "no user agent")],
    button("Explain", `the request from ${d.client ?? "an unknown client"}`, () => prefill(d)),
  ];
}

$("pause").onclick = () => {
  paused = !paused;
  fill($("pause"), paused ? "Resume" : "Pause");
};
