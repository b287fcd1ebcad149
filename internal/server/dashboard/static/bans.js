// The bans, a page at a time, and the list of those who are never banned.

import { get, latest, off, post } from "./api.js";
import { $, button, empty, fill, h, table, toast } from "./dom.js";
import * as format from "./format.js";

const ask = latest();
const pageSize = 25;
const mostAllowed = 200;
let cursors = [""]; // of the pages up to the one shown
let next;
let typing;

// The timer leaves rows where they are, or a click could lift the wrong ban.
export async function refresh(status, asked) {
  const hasBans = status.firewall.bans_ipv4 + status.firewall.bans_ipv6 > 0;
  if (asked) await Promise.all([drawBans(), drawAllowed()]);
  else if (hasBans && !$("ban-search").value && !$("ban-list").querySelector("table")) await drawBans();
}

const attempt = (job) => job().catch((error) => toast(error.message));

async function drawBans() {
  const q = $("ban-search").value.trim();
  const page = await ask("bans/search", { q, cursor: cursors.at(-1), limit: pageSize });
  if (!page) return;
  if (page.bans?.length === 0 && cursors.length > 1) {
    cursors.pop();
    return drawBans();
  }
  next = page.next;
  $("ban-older").disabled = !next;
  $("ban-newer").disabled = cursors.length === 1;
  fill($("ban-count"), page !== off && `${format.exact(page.total)} ${q ? "found" : "in force"}`);
  fill($("ban-list"), banList(page, q));
}

function banList(page, q) {
  if (page === off) return empty("The firewall is off", "Put ", h("code", "firewall { enable }"), " in the configuration, and restart.");
  if (page.total) return table(["Network", "Reason", "Since", "Ends", "Actions"], page.bans.map(banRow));
  if (q) return empty("No ban matches", "Try an address, a network such as 192.0.2.0/24, or a part of a reason.");
  return empty("Nobody is banned", "Crawlers land here when they follow a link in the garbage.");
}

function banRow(ban) {
  const name = format.network(ban.network);
  return [
    h("span.mono", name),
    [ban.reason, ban.strikes > 0 && h("div.hint", `came back ${ban.strikes === 1 ? "once" : `${ban.strikes} times`}`)],
    format.ago(ban.since),
    format.ahead(ban.until),
    [
      button("Unban", name, () => change("bans/remove", { networks: [ban.network] }, `The ban on ${name} is lifted.`)),
      button("Allow", name, () => change("lists/allow", { keys: [ban.network], reason: "dashboard" }, `${name} is allowed, and will not be banned again.`)),
    ],
  ];
}

async function drawAllowed() {
  const entries = (await get("lists")).find((list) => list.name === "allow")?.entries ?? 0;
  if (entries > mostAllowed) {
    return fill($("allow-list"), empty(`${format.exact(entries)} entries`, h("code", "iocained list show allow"), " prints them."));
  }
  const rows = (await get("lists/allow")).map(({ key, reason, since, until }) => [
    h("span.mono", key), reason, format.ago(since), until ? format.ahead(until) : "never",
    button("Remove", key, () => change("lists/allow/remove", { keys: [key] }, `${key} can be banned again.`)),
  ]);
  fill($("allow-list"), rows.length ? table(["Network", "Reason", "Since", "Ends", "Actions"], rows)
    : empty("Nobody is on the allow list", "Allow lifts a ban, and keeps that network from being banned again."));
}

function change(path, body, done) {
  return attempt(async () => {
    const [result] = await post(path, body);
    toast(result.error ?? (result.covered_by ? `That entry is gone, but ${result.covered_by} still covers it.` : done));
    await Promise.all([drawBans(), drawAllowed()]);
    $("ban-list").focus({ preventScroll: true }); // The button has gone.
  });
}

function turnTo(pages) {
  cursors = pages;
  attempt(drawBans);
}

$("ban-search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(turnTo, 200, [""]);
};
$("ban-refresh").onclick = () => turnTo([""]);
$("ban-older").onclick = () => next !== cursors.at(-1) && turnTo([...cursors, next]);
$("ban-newer").onclick = () => cursors.length > 1 && turnTo(cursors.slice(0, -1));
