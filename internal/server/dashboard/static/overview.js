// The figures and the top lists.

import { fronts, latest, off } from "./api.js";
import { drawChart } from "./chart.js";
import { $, chosen, decisionName, empty, fill, h, hasSelection, tone } from "./dom.js";
import * as format from "./format.js";
import { drawStrangers } from "./strangers.js";

const ask = latest();
const ranksShown = 8;
const firewallModes = { off: "the firewall is off", "dry-run": "dry run: not enforced", none: "in the daemon only", nftables: "in nftables" };
const lists = [
  { name: "agents", title: "User agents", label: format.agent },
  { name: "networks", title: "Networks" },
  { name: "paths", title: "Paths" },
  { name: "asns", title: "Autonomous systems", setting: "asn-db-path" },
  { name: "countries", title: "Countries", setting: "country-db-path", label: format.country },
  { name: "hosts", title: "Hosts" },
];

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

export async function refresh(status) {
  const report = await ask("aggregates", { span: chosen("span"), limit: ranksShown });
  if (!report) return;
  fill($("summary"), `Version ${status.version} · started ${format.ago(status.started)} · on ${fronts(status).map((l) => l.address).join(", ")}`);
  const requests = report === off ? 0 : sum(Object.values(report.total.decisions));
  drawTiles(status, report, requests);
  drawStrangers(status.strangers);

  $("traffic").hidden = !requests;
  $("no-traffic").hidden = Boolean(requests);
  if (report === off) {
    fill($("no-traffic"), h("strong", "Aggregates are off"), "Remove ", h("code", "aggregates #false"), " from the configuration, and reload.");
  } else if (!requests) {
    fill($("no-traffic"), h("strong", `No requests in the last ${chosen("span")}`),
      "Does the proxy ask the daemon? ", h("code", "iocained doctor https://your.site"), " finds out.");
  } else {
    drawChart(report);
    drawLists(report);
  }
}

function drawTiles(status, report, requests) {
  const { firewall } = status;
  const tiles = [
    ["Connections held", format.count(status.drips), `now, of at most ${format.exact(status.max_drips)}`],
    ["Bans", format.count(firewall.bans_ipv4 + firewall.bans_ipv6), firewallModes[firewall.mode]],
  ];
  if (report !== off) {
    const { total, rulesets } = report;
    const caught = requests - (total.decisions.default ?? 0);
    const unjudged = sum(rulesets.filter((r) => tone(r.decision, r.ruleset) === "failed").map((r) => r.requests));
    tiles.unshift(
      ["Requests", format.count(requests), unjudged ? h("span.error", `${format.count(unjudged)} passed unjudged`) : `${format.count(requests - caught)} got the site`],
      ["Caught", format.count(caught), requests ? `${Math.round((100 * caught) / requests)}% of requests` : "none yet"],
      ["Crawler time wasted", format.span(total.drip_seconds), `in ${format.count(total.drips)} drips`],
      ["Bytes served", format.bytes(total.bytes), "in place of the site"],
    );
  }
  fill($("tiles"), tiles.map(([name, figure, remark]) => h("div.card", h("dt", name), h("dd.figure", figure), h("dd.hint", remark))));
}

function ranks(rows) {
  return h("ol.ranks", rows.map(({ key, label, requests, colour }) => {
    const bar = Object.assign(h("span.key", label), { title: key });
    bar.style.setProperty("--share", `${(100 * requests) / rows[0].requests}%`);
    return h(`li.${colour}`, bar, Object.assign(h("span.count", format.count(requests)), { title: format.exact(requests) }));
  }));
}

function drawLists(report) {
  fill($("rulesets"), ranks(report.rulesets.slice(0, ranksShown).map(({ decision, ruleset, requests }) => ({
    key: ruleset, requests, colour: tone(decision, ruleset), label: [ruleset || "(unnamed)", h("span.hint", decisionName(decision, ruleset))],
  }))));
  if (hasSelection($("tops"))) return;
  const group = chosen("top-group");
  $("sampled").hidden = !report.sampled;
  fill($("tops"), lists.map(({ name, title, setting, label = String }) => {
    const list = report[group][name];
    let body = empty("Nothing yet", `No ${group} request has shown one.`);
    if (!list) body = empty("No database", "Name one with ", h("code", setting), " in the handler's settings.");
    else if (list.length) body = ranks(list.map((rank) => ({ ...rank, label: label(rank.key), colour: group === "caught" ? "garbage" : "passed" })));
    return h("div.card", h("h2", title), body);
  }));
}
