// The form that asks what would happen to a request.

import { fronts, post } from "./api.js";
import { $, fill, h, pill } from "./dom.js";
import * as format from "./format.js";

const form = $("question");
const fields = form.elements;
const outcomes = { default: "It gets the site", garbage: "It gets garbage", challenge: "It gets a challenge" };

export function refresh(status) {
  offerServers(fronts(status).map((l) => l.name));
}

function offerServers(names) {
  for (const name of names) {
    if (![...fields.server.options].some((option) => option.value === name)) fields.server.add(new Option(name, name));
  }
}

// Opens the form with a recent decision's request in it.
export function prefill(d) {
  offerServers([d.server]);
  const url = d.scheme && d.host ? `${d.scheme}://${d.host}${d.path}` : d.path;
  const values = { agent: d.agent, url, client: d.client ?? "", verb: d.method, server: d.server, headers: url === d.path && d.host ? `Host: ${d.host}` : "" };
  for (const [name, value] of Object.entries(values)) fields[name].value = value;
  $("partial").hidden = false;
  location.hash = "explain";
  explain();
}

function question() {
  const headers = fields.headers.value.split("\n").filter((line) => line.trim()).map((line) => {
    const parts = /^\s*([^:\s]+)\s*:(.*)$/.exec(line);
    if (!parts) throw new Error(`"${line}" is not a header such as "Accept: text/html".`);
    return parts.slice(1);
  });
  if (fields.agent.value) headers.push(["User-Agent", fields.agent.value]);
  return { server: fields.server.value, client: fields.client.value, method: fields.verb.value.trim(), url: fields.url.value, headers: Object.fromEntries(headers) };
}

async function explain() {
  try {
    drawAnswer(await post("explain", question()));
  } catch (error) {
    fill($("answer"), h("p.notice.failed", error.message));
  }
  $("answer").scrollIntoView({ block: "nearest" }); // On a phone it lies below the form.
}

function standing(firewall) {
  const [ban] = firewall.bans;
  if (firewall.protection) return `never banned: ${firewall.protection}`;
  if (!ban) return "not banned";
  return `${firewall.banned ? "banned" : "would be banned, but for the dry run,"} as ${format.network(ban.network)} for "${ban.reason}"; ends ${format.ahead(ban.until)}`;
}

function drawAnswer(answer) {
  const { firewall, blocks } = answer;
  const facts = [
    ["Decision", pill(answer)],
    ["Rule", answer.ruleset || "(unnamed)"],
    ["Based on", answer.basis],
    ["Tags", answer.tags],
    ["Response", answer.status && `${answer.status}, ${answer.bytes ? format.bytes(answer.bytes) : "no body"}`],
    ["Asks to ban", blocks.map((b) => `${format.network(b.network)} for "${b.reason}"`).join(", ")],
    ["Client", firewall && standing(firewall)],
  ];
  const outcome = Object.hasOwn(outcomes, answer.decision) ? outcomes[answer.decision] : "It gets the script's own answer";
  fill($("answer"),
    h("h2", firewall?.banned ? "This client is banned" : outcome),
    firewall?.banned === true && h("p.notice.garbage", "The ban comes first. Without it, the handler would decide as below."),
    answer.error && h("p.notice.failed", `The handler failed: ${answer.error}`),
    h("dl", facts.filter(([, value]) => value).flatMap(([name, value]) => [h("dt", name), h("dd", value)])),
    h("p.hint", "The copy of the handler asks no DNS server and has empty tallies, so rules that rest on those may decide otherwise."));
}

form.onsubmit = (event) => {
  event.preventDefault();
  explain();
};
