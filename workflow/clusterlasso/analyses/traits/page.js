// Only the first rows that match are drawn, so the page opens quickly however many traits it has.
{
  const MOST_ROWS = 200;
  const input = document.getElementById("trait-search");
  const texts = TRAITS.map((row) => [row[0], row[1], row[7], ...row[8]].join(" ").toLowerCase());

  const figure = (value) => {
    if (value === null) return "–";
    if (Number.isInteger(value)) return value.toLocaleString("en");
    return Math.abs(value) < 0.001 ? value.toExponential(1) : String(value);
  };

  const tableRow = ([trait, lead, ...rest]) => {
    const row = document.createElement("tr");
    const [note, findings] = rest.slice(-2);
    for (const text of [trait, lead ?? "–"]) row.insertCell().textContent = text;
    for (const value of rest.slice(0, -2)) {
      Object.assign(row.insertCell(), { textContent: figure(value), className: "n" });
    }
    const last = row.insertCell();
    for (const text of note ? [note] : findings) {
      last.append(Object.assign(document.createElement("div"), { textContent: text }));
    }
    return row;
  };

  const draw = () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = TRAITS.filter((_, i) => words.every((word) => texts[i].includes(word)));
    const body = document.getElementById("traits").tBodies[0];
    body.replaceChildren(...found.slice(0, MOST_ROWS).map(tableRow));
    const shown = found.length > MOST_ROWS ? `The first ${MOST_ROWS} of ` : "";
    input.nextElementSibling.textContent = `${shown}${found.length.toLocaleString("en")} traits`;
  };
  input.addEventListener("input", draw);
  draw();
}
