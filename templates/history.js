"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const [words, severity, rule, shown] = ["words", "severity", "rule", "shown"].map((id) => document.getElementById(id));
const lanes = new Map(all("a.lane").map((lane) => [lane.hash.slice(1), lane]));
const findings = all(".findings tbody tr").map((row) => {
  const titles = [...row.querySelectorAll("[title]")].map((part) => part.title);
  return { row, text: [row.textContent, ...titles].join(" ").toLowerCase() };
});

// "USE_TLS off" is one term, so that it does not match USE_TLS on with something else off.
function terms(query) {
  return (query.toLowerCase().match(/\S+(?: (?:on|off)\b)?/g) ?? []).filter((term) => term !== "and");
}

function filter() {
  const wanted = terms(words.value);
  for (const { row, text } of findings) {
    const chosen = [severity, rule].every((menu) => !menu.value || menu.value === row.dataset[menu.id]);
    row.hidden = lanes.get(row.id).hidden = !(chosen && wanted.every((term) => text.includes(term)));
  }
  shown.value = `${findings.filter(({ row }) => !row.hidden).length} of ${findings.length} shown`;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const descending = heading.getAttribute("aria-sort") === "ascending";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const { compare } = new Intl.Collator("en", { numeric: true });
  const key = (row) => row.cells[heading.cellIndex].dataset.order ?? row.cells[heading.cellIndex].textContent;
  body.append(...[...body.rows].sort((one, other) => compare(key(one), key(other)) * (descending ? -1 : 1)));
}

for (const control of [words, severity, rule]) control.addEventListener("input", filter);
for (const heading of all(".findings th")) heading.addEventListener("click", () => sortBy(heading));
for (const spot of all(".spot")) {
  spot.addEventListener("click", () => {
    words.value = spot.value;
    filter();
    document.getElementById("latent").scrollIntoView();
  });
}
filter();
