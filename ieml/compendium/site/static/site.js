// Marks the tables that hold sentences. On a phone, site.css shows each of their rows as a block,
// with the column's title before each cell. Tables of numbers keep their shape, and scroll.
document.addEventListener("DOMContentLoaded", () => {
  const SENTENCE = 60; // characters
  const PHRASE = 12; // a narrow screen would put each word of such a cell on a line of its own
  for (const table of document.querySelectorAll("article table")) {
    const titles = [...table.querySelectorAll("thead th")].map((cell) => cell.textContent.trim());
    const rows = [...table.querySelectorAll("tbody tr")];
    const cells = rows.flatMap((row) => [...row.cells]);
    for (const cell of cells) cell.classList.toggle("words", cell.textContent.trim().length > PHRASE);
    const isRegular = rows.every((row) => row.cells.length === titles.length);
    if (isRegular && cells.some((cell) => cell.textContent.length > SENTENCE)) {
      table.classList.add("sentences");
      // A row's first cell names it, and a second one that stands alone needs no title either.
      const titled = titles.length > 2 ? cells.filter((cell) => cell.cellIndex > 0) : [];
      for (const cell of titled) cell.dataset.title = titles[cell.cellIndex];
    }
  }
});

// A click on a notebook's download link loads a script that calls saveFile; see _downloads.py.
document.addEventListener("click", (event) => {
  const link = event.target.closest?.('a.download[href$=".ipynb"]');
  if (!link) return;
  event.preventDefault();
  document.head.append(Object.assign(document.createElement("script"), { src: `${link.href}.js` }));
});

function saveFile(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
