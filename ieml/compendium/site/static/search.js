// Improves Sphinx's search page, which finds the pages that hold every word of the query.
// Pages that use the query as a phrase come first, and each result quotes the section that it opens.
// SECTION_TEXT maps a page's name and a section's anchor to the section's text; see _search.py.
(() => {
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const words = query.split(/[^\p{L}\p{N}_]+/u).filter(Boolean);
  if (words.length === 0) return;
  const phrase = new RegExp(words.join("[^\\p{L}\\p{N}]+"), "giu");
  const anyWord = new RegExp(words.join("|"), "iu");
  const countIn = (text) => (text.match(phrase) ?? []).length;

  function bestAnchor(sections) {
    const anchors = Object.keys(sections).filter((anchor) => anyWord.test(sections[anchor]));
    return anchors.sort((a, b) => countIn(sections[b]) - countIn(sections[a]))[0];
  }

  Scorer.score = ([page, title, anchor, , score]) => {
    if (anchor) return score + 20 * Math.min(countIn(title), 1); // a heading or a name of the API
    const uses = countIn(Object.values(SECTION_TEXT[page] ?? {}).join(" "));
    return score + 3 * Math.log2(1 + uses);
  };

  function excerpt(text) {
    const exact = text.search(phrase);
    const position = exact >= 0 ? exact : text.search(anyWord);
    const start = position < 120 ? 0 : text.indexOf(" ", position - 100) + 1;
    const end = text.indexOf(" ", start + 260);
    return (start > 0 ? "… " : "") + (end < 0 ? text.slice(start) : text.slice(start, end) + " …");
  }

  const listed = new Set();

  function complete(item) {
    const link = item.querySelector("a");
    // Sphinx does not encode the page's name, which may hold any character of a notebook's name.
    const [, page, given] = link.getAttribute("href").match(/^(.*)\.html(?:#(.*))?$/);
    const sections = SECTION_TEXT[page] ?? {};
    const anchor = given || bestAnchor(sections);
    const path = page.split("/").map(encodeURIComponent).join("/");
    link.href = `${path}.html${anchor ? "#" + anchor : ""}`;
    item.hidden = listed.has(link.href); // a section may be found by its heading and by its text
    listed.add(link.href);
    if (sections[anchor]) {
      const quote = item.appendChild(document.createElement("p"));
      quote.className = "context";
      quote.textContent = excerpt(sections[anchor]);
    }
  }

  new MutationObserver((changes) => {
    const added = changes.flatMap((change) => [...change.addedNodes]);
    added.filter((node) => node.matches?.("ul.search > li")).forEach(complete);
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
