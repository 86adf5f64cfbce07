// What is wrong with the page for someone on a phone, at a keyboard or with poor sight.
const faults = [], shown = each => each.checkVisibility() && !each.closest(".unseen, .skip, option");
const root = document.documentElement;
for (const fold of document.querySelectorAll("details")) fold.open = true;
if (root.scrollWidth > innerWidth) faults.push("overflow");
if (document.querySelectorAll("h1").length !== 1 || !document.title) faults.push("heading");
const ids = [...document.querySelectorAll("[id]")].map(each => each.id);
if (new Set(ids).size < ids.length) faults.push("ids");
for (const each of document.querySelectorAll("input, select, textarea, progress, button, a, svg")) {
  const hasText = each.matches("a, button") && each.textContent.trim();
  if (shown(each) && !(each.labels?.length || each.ariaLabel || hasText)) faults.push("label");
}
for (const {name} of performance.getEntriesByType("resource")) {
  if (!name.startsWith(location.origin)) faults.push("request");
}

// The ratio of WCAG 2, against the nearest background that is opaque.
const luminance = colour => colour.match(/[\d.]+/g).slice(0, 3)
  .map(each => each / 255)
  .map(each => each <= 0.04045 ? each / 12.92 : ((each + 0.055) / 1.055) ** 2.4)
  .reduce((sum, each, k) => sum + each * [0.2126, 0.7152, 0.0722][k], 0.05);
for (const each of document.querySelectorAll("body *")) {
  if (!shown(each) || ![...each.childNodes].some(node => node.data?.trim())) continue;
  let behind = each;
  while (getComputedStyle(behind).backgroundColor.startsWith("rgba")) behind = behind.parentElement;
  const ratio = luminance(getComputedStyle(each).color) / luminance(getComputedStyle(behind).backgroundColor);
  if (Math.max(ratio, 1 / ratio) < 4.5) faults.push("contrast");
}
return [...new Set(faults)];
