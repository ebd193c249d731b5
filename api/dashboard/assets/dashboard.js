// Every page works without this script. It adds local times, modal dialogs and live updates.
"use strict";

/** @type {(selector: string, root?: ParentNode) => any[]} */
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
/** @type {(event: Event, selector: string) => HTMLElement | null} */
const around = (event, selector) => (event.target instanceof Element ? event.target.closest(selector) : null);
const here = document.body.dataset.self;
document.documentElement.classList.add("js");

// After a form was sent, a reload should show the page and not send the form again.
if (here) history.replaceState(null, "", here + location.hash);

// Times

const format = (options) => new Intl.DateTimeFormat(undefined, options);
const clock = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" };
const short = format(clock);
const thisYear = format({ ...clock, second: "2-digit" });
const full = format({ ...clock, second: "2-digit", year: "numeric" });
const relative = new Intl.RelativeTimeFormat("en");

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const units = [["day", 86400], ["hour", 3600], ["minute", 60]];

function fromNow(date) {
  const seconds = (date - Date.now()) / 1000;
  for (const [unit, size] of units) {
    if (Math.abs(seconds) >= size) return relative.format(Math.round(seconds / size), unit);
  }
  return seconds > 0 ? relative.format(Math.ceil(seconds), "second") : "just now";
}

function spell(date, style) {
  if (style === "short") return short.format(date);
  if (style === "relative") return fromNow(Math.min(date, Date.now()));
  if (style === "due") return date > Date.now() ? fromNow(date) : "any moment now";
  return (date.getFullYear() === new Date().getFullYear() ? thisYear : full).format(date);
}

function localize(root) {
  for (const time of all("time", root)) {
    const date = new Date(time.dateTime);
    time.textContent = spell(date, time.dataset.style);
    time.title = `${full.format(date)} (${time.dateTime})`;
  }
  for (const title of all("[data-from]", root)) {
    title.prepend(`From ${short.format(new Date(title.dataset.from))}: `);
  }
}

// The server speaks UTC, and the reader types and sees local time.
function localizeInput(input) {
  const date = new Date(input.defaultValue + "Z");
  if (input.defaultValue && !isNaN(date.getTime())) {
    const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60000);
    input.value = shifted.toISOString().slice(0, input.defaultValue.length);
  }
  input.form.addEventListener("formdata", ({ formData }) => {
    const typed = new Date(input.value);
    if (!isNaN(typed.getTime())) formData.set(input.name, typed.toISOString());
  });
}

// Dialogs, menus and forms

const closeMenus = (except) => all(".menu[open]").forEach((menu) => menu !== except && (menu.open = false));

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    // Pages served over plain http have no clipboard.
    getSelection().selectAllChildren(source);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 1500);
}

function emptied(row) {
  for (const input of all("input", row)) input.value = "";
  return row;
}

// Only the result is replaced, so that the reader keeps their place and a key that they have pasted.
async function preview(button) {
  const region = document.getElementById("preview");
  const fields = new URLSearchParams([...new FormData(button.form)].map(([name, value]) => [name, String(value)]));
  fields.delete("tls.clientKey");
  const response = await fetch(button.formAction, { method: "POST", body: fields, headers: { "X-Live": "1" } }).catch(() => null);
  const fresh = response && new DOMParser().parseFromString(await response.text(), "text/html").getElementById("preview");
  region.replaceChildren(...(fresh ? fresh.childNodes : ["The preview could not be made. Try again, or reload the page."]));
}

const clicks = {
  "[data-preview]": preview,
  "[data-open]": (link) => {
    // A closing dialog returns the focus to where it was, and an item of a closed menu cannot take it.
    link.closest(".menu")?.querySelector("summary").focus();
    closeMenus();
    all(`dialog#${link.dataset.open}`)[0].showModal();
  },
  "[data-close]": (link) => link.closest("dialog").close(),
  "[data-copy]": copy,
  "[data-add-row]": (button) => {
    const row = emptied(button.previousElementSibling.cloneNode(true));
    button.before(row);
    row.querySelector("input").focus();
  },
  "[data-remove-row]": (button) => {
    const row = emptied(button.closest(".header-row"));
    const group = row.parentElement;
    if (all(".header-row", group).length > 1) row.remove();
    group.querySelector("[data-add-row]").focus();
  },
};

document.addEventListener("click", (event) => {
  closeMenus(around(event, ".menu"));
  for (const [selector, act] of Object.entries(clicks)) {
    const target = around(event, selector);
    if (target) {
      event.preventDefault();
      act(target);
    }
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  all(".menu[open] summary")[0]?.focus();
  closeMenus();
});

// A double click would otherwise add two endpoints, or rotate a secret twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || form.method !== "post") return;
  if (form.ariaBusy) event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), 5000);
});

// Live updates

// served holds each live region as the server wrote it, before its times were rewritten.
const served = new Map(all("[data-live]").map((region) => [region.id, region.innerHTML]));
const focusable = "a[href], button, summary, [tabindex]";

function inUse(region) {
  const selection = getSelection();
  return region.querySelector(".menu[open]") || (!selection.isCollapsed && selection.containsNode(region, true));
}

function swap(region, fresh) {
  const focused = document.activeElement;
  const place = all(focusable, region).indexOf(focused);
  const opened = all("details[data-touched]", region).map((details) => [details.id, details.open]);
  served.set(region.id, fresh.innerHTML);
  region.replaceChildren(...fresh.childNodes);
  localize(region);
  for (const [id, open] of opened) {
    const details = document.getElementById(id);
    if (details) Object.assign(details, { open }).dataset.touched = "";
  }
  if (place >= 0) (document.getElementById(focused.id) ?? all(focusable, region)[place])?.focus({ preventScroll: true });
}

// What the reader opened or closed stays so, and the rest follows the server.
document.addEventListener("click", (event) => around(event, ".entry > summary")?.parentElement.setAttribute("data-touched", ""));

async function refresh() {
  const response = await fetch(here, { headers: { "X-Live": "1" }, redirect: "manual" });
  // The session has ended. A secret that is shown only once must stay until it is copied.
  if ((response.type === "opaqueredirect" || response.status === 401) && !document.querySelector(".reveal")) location.reload();
  if (!response.ok) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const region of all("[data-live]")) {
    const fresh = page.getElementById(region.id);
    if (fresh && fresh.innerHTML !== served.get(region.id) && !inUse(region)) swap(region, fresh);
  }
}

// The first looks come quickly, for the outcome of a test or a retry. Later ones spare the server.
function watch(round) {
  const wait = document.querySelector("[data-pending]") ? Math.min(300 * 1.5 ** round, 3000) : 5000;
  setTimeout(async () => {
    // A lost connection is tried again in the next round.
    if (!document.hidden && !document.querySelector("dialog[open]")) await refresh().catch(() => {});
    for (const time of all("time[data-style]")) {
      const text = spell(new Date(time.dateTime), time.dataset.style);
      if (time.textContent !== text) time.textContent = text;
    }
    watch(round + 1);
  }, wait);
}

localize(document);
all("input[type=datetime-local]").forEach(localizeInput);
for (const zone of all("[data-zone]")) zone.textContent = short.resolvedOptions().timeZone.replaceAll("_", " ");
for (const dialog of all("dialog[open]")) {
  dialog.close();
  dialog.showModal();
}
// On a phone, filters that are not in use would push the list off the screen.
if (matchMedia("(max-width: 720px)").matches) all(".fold[data-unused]").forEach((fold) => (fold.open = false));
all("[aria-invalid]")[0]?.focus();
// scrollIntoView would also move the page that frames this one.
for (const chosen of all(".types [aria-current]")) chosen.parentElement.scrollTop = chosen.offsetTop - chosen.parentElement.offsetTop - 120;
// A search that has found nothing yet goes on by itself.
for (const link of all("[data-continue]")) location.replace(link.href);
if (here && served.size > 0) watch(0);
