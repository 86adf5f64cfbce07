// Every page works without this. It adds dropping a file, copying, and updates without a reload.
"use strict";

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const byId = id => document.getElementById(id);
const LOST = "The server does not answer, and may have stopped. Finished runs are in its store.";
document.documentElement.classList.add("scripted");

function complain(text) {
  const said = Object.assign(document.createElement("p"), {className: "problem", textContent: text});
  byId("alert").replaceChildren(said);
  said.scrollIntoView({block: "nearest"});
}

async function fetched(address, signal) {
  const response = await fetch(address, {signal});
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// A live element is replaced by its twin in the new page. One with a key stays until that changes,
// so that its controls keep their state.
function update(fresh) {
  const focused = document.activeElement.id;
  for (const old of all("[data-live]")) {
    const twin = fresh.getElementById(old.id);
    if (!twin || !old.isConnected) continue;
    if (old.dataset.live ? old.dataset.live !== twin.dataset.live : !old.isEqualNode(twin)) {
      old.replaceWith(twin);
    }
  }
  if (document.activeElement === document.body) byId(focused)?.focus({preventScroll: true});
}

function takeFiles(form) {
  const input = one("[type=file]", form);
  const send = files => {
    input.files = files;
    form.requestSubmit();
  };
  form.addEventListener("submit", event => {
    if (input.files[0]?.size > Number(form.dataset.limit)) {
      event.preventDefault();
      complain(form.dataset.refusal);
      form.reset();
    }
  });
  input.addEventListener("change", () => input.files.length && form.requestSubmit());
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, event => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") send(event.dataTransfer.files);
    });
  }
  addEventListener("paste", ({clipboardData, target}) => {
    // Cells copied from a spreadsheet come with a picture of themselves.
    const [file] = clipboardData.files;
    if (file && !file.type.startsWith("image/")) send(clipboardData.files);
    else if (!target.closest?.("textarea, input[type=text]")) byId("pasted")?.focus();
  });
}

// The address follows the choices, so that a reload or a bookmark keeps them.
function preview(form) {
  let latest;
  form.addEventListener("change", async ({target}) => {
    if (!target.name) return;
    const chosen = [...new FormData(form)].filter(([, value]) => value);
    const address = `${location.pathname}?${new URLSearchParams(chosen)}`;
    history.replaceState(null, "", address);
    latest?.abort();
    latest = new AbortController();
    form.ariaBusy = "true";
    try {
      const fresh = await fetched(address, latest.signal);
      update(fresh);
      if (fresh.getElementById(form.id)) byId("alert").replaceChildren();
      else complain(one("#alert", fresh)?.textContent.trim() || fresh.body.textContent);
    } catch (error) {
      if (error.name === "AbortError") return;
      complain(LOST);
    }
    form.ariaBusy = "false";
  });
}

async function poll() {
  try {
    const response = await fetch(location.href, {redirect: "manual"});
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!one("[data-polls]", fresh)) return location.replace(location.pathname);
    update(fresh);
    byId("alert").replaceChildren();
  } catch {
    if (!one("#alert p")) complain(LOST);
  }
  setTimeout(poll, 500);
}

async function drawFigures(notice) {
  const fresh = await fetched(notice.dataset.figures).catch(() => null);
  const answer = fresh?.getElementById("answer");
  if (!answer) {
    notice.textContent = `The figures could not be drawn. ${fresh ? one("#alert", fresh)?.textContent ?? "" : LOST}`;
    return;
  }
  const open = all("#answer details[open] > summary").map(each => each.textContent);
  for (const each of all("summary", answer)) each.parentElement.open = open.includes(each.textContent);
  byId("answer").replaceWith(answer);
}

// The clipboard's newer interface is withheld from a shared server's plain http.
function copy(source, button) {
  const fill = event => {
    event.preventDefault();
    event.clipboardData.setData("text/plain", source.innerText);
    if (source.tagName !== "PRE") event.clipboardData.setData("text/html", source.innerHTML);
  };
  getSelection().selectAllChildren(source);
  addEventListener("copy", fill, {once: true});
  if (!document.execCommand("copy")) return;
  getSelection().removeAllRanges();
  button.dataset.name ??= button.textContent;
  button.textContent = "Copied";
  setTimeout(() => { button.textContent = button.dataset.name; }, 2000);
}

function add(input, picked) {
  if (!picked) return;
  input.value = `${input.value} ${picked}`.trim();
  if (!picked.endsWith(")")) return;
  // Its parameters are to be typed over.
  input.focus();
  input.setSelectionRange(input.value.lastIndexOf("(") + 1, input.value.length - 1);
}

function useAll(use) {
  const rows = all(".column-choices tbody tr");
  for (const row of rows) {
    const [uses, scales] = all("select", row);
    if (!use) uses.value = scales.value = "";
    else if (one(use === "ordinal" ? ".few" : ".tested", row)) uses.value = use;
  }
  one("select", rows[0]).dispatchEvent(new Event("change", {bubbles: true}));
}

addEventListener("click", ({target}) => {
  const {copy: source, add: input, use, tickAll} = target.dataset ?? {};
  if (source) copy(byId(source), target);
  if (input) add(byId(input), target.previousElementSibling.value);
  if (use !== undefined) useAll(use);
  if (tickAll !== undefined) for (const box of all("[name=run]")) box.checked = target.checked;
  // A link to a control opens the fold that holds it.
  const fold = target.hash && byId(target.hash.slice(1))?.closest("details");
  if (fold) fold.open = true;
});

for (const form of all("#upload")) takeFiles(form);
for (const form of all("[data-previews]")) preview(form);
for (const notice of all("[data-figures]")) drawFigures(notice);
if (one("[data-polls]")) setTimeout(poll, 300);
for (const form of all("[data-outdates]")) {
  form.addEventListener("input", () => byId(form.dataset.outdates)?.remove());
}
byId("ticked")?.addEventListener("submit", event => {
  if (one("[name=run]:checked")) return;
  event.preventDefault();
  complain("Tick at least one run first.");
});
