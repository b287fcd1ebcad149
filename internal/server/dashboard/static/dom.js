// Builds elements. Strings only ever become text nodes, never markup.

export const $ = (id) => document.getElementById(id);

// Spells out control characters, and those that hide or reorder text.
const visible = (text) => text.replace(/[\p{Cc}\p{Cf}]/gu, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);

// Replaces an element's children. Those that are false, null or undefined are left out.
export function fill(element, ...children) {
  const present = children.flat().filter((child) => child !== false && child != null);
  element.replaceChildren(...present.map((child) => (child instanceof Node ? child : visible(String(child)))));
  return element;
}

// Makes an element from "tag.class.class".
export function h(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, ...children);
}

export function button(text, about, onclick) {
  return Object.assign(h("button", text), { ariaLabel: `${text} ${about}`, onclick });
}

// Makes a table. Each column's heading, in lower case, is also its cells' class.
export function table(headings, rows) {
  const cells = (tag, contents) => h("tr", contents.map((content, i) => h(`${tag}.${headings[i].toLowerCase()}`, content)));
  return h("table", h("thead", cells("th", headings)), h("tbody", rows.map((row) => cells("td", row))));
}

export const empty = (title, ...advice) => h("p.empty", h("strong", title), ...advice);

export const chosen = (id) => $(id).querySelector(":checked").value;

export const hasSelection = (element) => getSelection().type === "Range" && element.contains(getSelection().anchorNode);

// Returns the class that colours a decision.
export function tone(decision, ruleset) {
  if (decision === "default") return ruleset === "failed" || ruleset === "busy" ? "failed" : "passed";
  return decision === "garbage" || decision === "challenge" ? decision : "other";
}

export function decisionName(decision, ruleset) {
  if (decision !== "default") return decision || "(none)";
  return tone(decision, ruleset) === "failed" ? "unjudged" : "passed";
}

export const pill = ({ decision, ruleset }) => h(`span.pill.${tone(decision, ruleset)}`, decisionName(decision, ruleset));

let toastTimer;

export function toast(text) {
  fill($("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill($("toast")), 8000);
}
