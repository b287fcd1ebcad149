// Signs in, switches between the views, and keeps the open one fresh.

import { get, hasToken, redeem, setToken } from "./api.js";
import * as bans from "./bans.js";
import { $, fill, h } from "./dom.js";
import * as explain from "./explain.js";
import * as live from "./live.js";
import * as overview from "./overview.js";

// Each view has refresh(status, asked). asked is false for the timer's calls.
const views = { overview, live, bans, explain };
const period = 2000;
let timer;

function currentView() {
  const name = location.hash.slice(1);
  return Object.hasOwn(views, name) ? name : "overview";
}

// Shows a view, or with null the form that asks for the token.
function show(name) {
  for (const link of document.querySelectorAll("nav a")) {
    const open = link.hash === `#${name}`;
    link.ariaCurrent = open ? "page" : null;
    $(`view-${link.hash.slice(1)}`).hidden = !open;
  }
  document.querySelector("nav").hidden = $("health").hidden = !name;
  $("sign-in").hidden = Boolean(name);
}

function showHealth(word, tone, faults) {
  if ($("health").textContent !== word) fill($("health"), word).className = `pill ${tone}`;
  if ($("faults").textContent !== faults.join("")) fill($("faults"), faults.map((text) => h("p.notice.failed", text)));
}

function showStatus({ firewall, fleet, lists_error: listsError, handler_fault: fault }) {
  const faults = [
    fault && `A request passed unjudged in the last minutes. Server ${fault.server}: ${fault.error}`,
    firewall.kernel_error && `Bans do not reach the kernel: ${firewall.kernel_error}`,
    firewall.store_error && `Bans are not saved: ${firewall.store_error}`,
    listsError && `Lists are not saved: ${listsError}`,
    fleet?.error && `The link to Redis is ${fleet.state}: ${fleet.error}`,
    firewall.refused_full && `${firewall.refused_full} bans were refused because the firewall was full. Raise its size.`,
  ].filter(Boolean);
  showHealth(faults.length ? "Needs attention" : "Running", faults.length ? "challenge" : "passed", faults);
}

function askForToken() {
  if (hasToken()) fill($("sign-in-error"), "That token is not accepted.");
  setToken("");
  fill($("faults"));
  show(null);
  $("token").focus();
}

async function refresh(asked) {
  clearTimeout(timer);
  try {
    if (asked || !document.hidden) {
      const status = await get("status");
      const name = currentView();
      show(name);
      await views[name].refresh(status, asked);
      showStatus(status);
    }
  } catch (error) {
    if (error.status === 401) return askForToken();
    $("health").hidden = false;
    showHealth("No answer", "failed", [error.message]);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, period, false);
}

async function navigate() {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  if (code) {
    history.replaceState(null, "", "#overview");
    await redeem(code).catch(() => fill($("sign-in-error"), "This link is used up or too old."));
  }
  await refresh(true);
}

$("sign-in").onsubmit = (event) => {
  event.preventDefault();
  const token = $("token").value.trim();
  if (/[^ -~]/.test(token)) return void fill($("sign-in-error"), "A browser can only send a token of ASCII characters.");
  setToken(token);
  event.target.reset();
  refresh(true);
};

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
$("theme").onclick = () => {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  root.dataset.theme = next === system ? "" : next;
  localStorage.setItem("theme", root.dataset.theme);
};

for (const choice of document.querySelectorAll(".switch")) choice.onchange = () => refresh(true);
addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", () => $("sign-in").hidden && refresh(false));
navigate();
