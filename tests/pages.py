"""What must hold of every page in a browser."""

FIGURES = """async () => {
  const outside = [];
  for (const image of document.images) {
    const holder = document.body.appendChild(document.createElement("div"));
    const bytes = Uint8Array.from(atob(image.src.split(",")[1]), (c) => c.charCodeAt(0));
    holder.innerHTML = new TextDecoder().decode(bytes);
    const frame = holder.querySelector("svg").getBoundingClientRect();
    for (const text of holder.querySelectorAll("text")) {
      const box = text.getBoundingClientRect();
      const beyond = [frame.left - box.left, box.right - frame.right, frame.top - box.top,
      box.bottom - frame.bottom]; if (Math.max(...beyond) > 2) outside.push([image.alt,
      text.textContent]);
    }
    holder.remove();
  }
  return outside;
}"""
HIDDEN = """() => [...document.querySelectorAll(".scroll")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) =>
  box.querySelector("table").id)"""


def is_whole(page):
    """No figure's text leaves its frame, and at 800 pixels no table hides a column."""
    page.set_viewport_size({"width": 800, "height": 800})
    page.evaluate("document.querySelectorAll('main > details').forEach(fold => fold.open = true)")
    outside, hidden = page.evaluate(FIGURES), page.evaluate(HIDDEN)
    assert not outside and not hidden, (page.url, outside, hidden)
