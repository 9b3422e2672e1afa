"use strict";
const collator = new Intl.Collator("en", { numeric: true });

function sortKey(cell) {
  const text = (cell.dataset.value ?? cell.textContent).trim();
  if (!cell.classList.contains("n")) return text;
  const value = parseFloat(text.replace(/[,≤≥]/g, ""));
  return Number.isNaN(value) ? -Number.MAX_VALUE : value;
}

for (const table of document.querySelectorAll("table.sortable")) {
  const headers = [...table.tHead.rows[0].cells];
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keyed = [...table.tBodies[0].rows].map((row) => [sortKey(row.cells[column]), row]);
      keyed.sort(([a], [b]) => sign * (a - b || collator.compare(a, b)));
      table.tBodies[0].append(...keyed.map(([, row]) => row));
    });
  });
}

const MOST_FURTHER = 200; // rows that one search adds, which keeps typing quick

// The rows of the macro further_rows that hold all these words. `model` lends them its classes.
function furtherRows(table, model) {
  const data = document.getElementById(`${table}-further`);
  let all;
  const build = (cells) => {
    const row = document.createElement("tr");
    cells.forEach((cell, column) => {
      const [text, anchor] = [cell].flat();
      const holder = row.appendChild(model.cells[column].cloneNode(false));
      holder.append(anchor ? Object.assign(document.createElement("a"), { href: `#${anchor}`, text }) : text);
    });
    return row;
  };
  return (words) => {
    if (!data || !words.length) return { added: [], matching: 0, total: 0 };
    all ??= JSON.parse(data.textContent).map((cells) => [cells, cells.join(" ").toLowerCase()]);
    const found = all.filter(([, text]) => words.every((word) => text.includes(word)));
    const isExact = ([, text]) => text.split(/[\s()]/).includes(words[0]);
    const first = [...found.filter(isExact), ...found.filter((one) => !isExact(one))].slice(0, MOST_FURTHER);
    return { added: first.map(([cells]) => build(cells)), matching: found.length, total: all.length };
  };
}

for (const input of document.querySelectorAll("input[data-table]")) {
  const body = document.getElementById(input.dataset.table).tBodies[0];
  const rows = [...body.rows];
  const search = furtherRows(input.dataset.table, rows[0]);
  let further = { added: [] };
  const texts = rows.map((row) => row.textContent.toLowerCase());
  const choices = [...document.querySelectorAll(`select[data-table="${input.dataset.table}"]`)];
  const cell = (row, choice) => row.cells[choice.dataset.column].textContent.trim();
  const filter = () => {
    const chosen = choices.filter((choice) => choice.value);
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    rows.forEach((row, i) => {
      row.hidden = !words.every((word) => texts[i].includes(word));
      row.hidden ||= chosen.some((choice) => cell(row, choice) !== choice.value);
      for (const more of row.querySelectorAll("details")) {
        more.open = !row.hidden && words.some((w) => w.length > 2 && more.textContent.toLowerCase().includes(w));
      }
    });
    further.added.forEach((row) => row.remove());
    further = search(words);
    body.append(...further.added);
    const matching = rows.filter((row) => !row.hidden).length + further.matching;
    const counts = [matching, rows.length + further.total].map((count) => count.toLocaleString("en"));
    const cut = further.added.length < further.matching ? "; the first are shown" : "";
    input.nextElementSibling.textContent = words.length || chosen.length ? `${counts.join(" of ")} rows${cut}` : "";
  };
  input.addEventListener("input", filter);
  for (const choice of choices) {
    const values = [...new Set(rows.map((row) => cell(row, choice)))];
    choice.append(...values.map((value) => new Option(value, value)));
    choice.parentElement.hidden = values.length < 2;
    choice.addEventListener("change", filter);
  }
}

// A browser would open a local file in place of the page, so the picture itself is saved.
addEventListener("click", (event) => {
  const link = event.target.closest("figure a[download]");
  if (!link) return;
  event.preventDefault();
  const href = link.closest("figure").querySelector("img").src;
  Object.assign(document.createElement("a"), { href, download: link.download }).click();
});

function openTarget() {
  const target = location.hash && document.getElementById(location.hash.slice(1));
  if (!target) return;
  target.hidden = false;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}
addEventListener("hashchange", openTarget);
openTarget();
