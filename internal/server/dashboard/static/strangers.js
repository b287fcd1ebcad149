// Says for each host whether strangers are being challenged, and what share answers.

import { $, fill, h, hasSelection, table } from "./dom.js";
import * as format from "./format.js";

const hostsShown = 10;

const isIdle = (r) => !r.challenging && r.let_in + r.challenged + r.refused === 0;

function treatment({ challenging, observed }) {
  if (challenging) return h("span.pill.challenge", observed ? "would be challenged" : "being challenged");
  return h("span.pill.passed", observed ? "would be let in" : "let in");
}

function counts(r) {
  return [
    `${format.count(r.let_in)} let in`,
    `${format.count(r.challenged)} ${r.observed ? "would be challenged" : "challenged"}`,
    r.refused && `${format.count(r.refused)} ${r.observed ? "would get" : "got"} 429`,
  ].filter(Boolean).join(", ");
}

function answers({ answered, challenged, observed }) {
  if (!challenged) return h("span.hint", "nobody asked");
  return `${Math.round(100 * Math.min(answered / challenged, 1))}% ${observed ? "would answer, at a guess" : "answered"}`;
}

export function drawStrangers({ hosts }) {
  if (hasSelection($("strangers"))) return;
  const active = hosts.filter((r) => !isIdle(r));
  $("strangers").hidden = !active.length;
  const more = active.length > hostsShown ? `; ${hostsShown} of ${format.exact(active.length)} hosts` : "";
  fill($("strangers-about"), `counts are of the last ten minutes${more}`);
  const rows = active.slice(0, hostsShown).map((r) => [r.host || "(no host)", treatment(r), counts(r), answers(r)]);
  fill($("stranger-hosts"), table(["Host", "Now", "Strangers", "Answers"], rows));
}
