"use strict";
const collator = new Intl.Collator("en", { numeric: true });

function sortKey(cell) {
  const text = (cell.dataset.value ?? cell.textContent).trim();
  if (!cell.classList.contains("n")) return text;
  const value = parseFloat(text.replaceAll(",", ""));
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

for (const input of document.querySelectorAll("input[data-table]")) {
  const rows = [...document.getElementById(input.dataset.table).tBodies[0].rows];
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
    const shown = rows.filter((row) => !row.hidden).length;
    input.nextElementSibling.textContent = words.length || chosen.length ? `${shown} of ${rows.length} rows` : "";
  };
  input.addEventListener("input", filter);
  for (const choice of choices) {
    const values = [...new Set(rows.map((row) => cell(row, choice)))];
    choice.append(...values.map((value) => new Option(value, value)));
    choice.parentElement.hidden = values.length < 2;
    choice.addEventListener("change", filter);
  }
}

function openTarget() {
  const target = location.hash && document.getElementById(location.hash.slice(1));
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}
addEventListener("hashchange", openTarget);
openTarget();
