// Improves Sphinx's search page, which finds the pages that hold every word of the query.
// The glossary's entry comes first, and then the pages that use the query as a phrase.
// Each result quotes the section that it opens.
// SECTION_TEXT maps a page's name and a section's anchor to the section's text, and PAGE_GROUP
// maps it to the page's group in the navigation; see _search.py.
(() => {
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const words = query.split(/[^\p{L}\p{N}_]+/u).filter(Boolean);
  if (words.length === 0) return;
  const phrase = new RegExp(words.join("[^\\p{L}\\p{N}]+"), "giu");
  const anyWord = new RegExp(`(?<!\\p{L})((?:${words.map(root).join("|")})\\p{L}*)`, "giu");
  const countIn = (text, pattern = phrase) => (text.match(pattern) ?? []).length;

  // Sphinx also finds other forms of a word, such as "rejects" for "rejection". They start alike.
  function root(word) {
    const lower = word.toLowerCase();
    let stem = new Stemmer().stemWord(lower);
    while (!lower.startsWith(stem)) stem = stem.slice(0, -1);
    return stem || lower;
  }

  const isHeadedByPhrase = (text) => text.search(phrase) === 0;

  function bestAnchor(sections) {
    const more = (a, b, pattern) => countIn(sections[b], pattern) - countIn(sections[a], pattern);
    const anchors = Object.keys(sections).filter((anchor) => countIn(sections[anchor], anyWord));
    anchors.sort((a, b) => more(a, b, phrase) || more(a, b, anyWord));
    return anchors.find((anchor) => isHeadedByPhrase(sections[anchor])) ?? anchors[0];
  }

  Scorer.score = ([page, title, anchor, , score]) => {
    if (anchor) return score + 20 * Math.min(countIn(title), 1); // a heading or a name of the API
    const texts = Object.values(SECTION_TEXT[page] ?? {});
    if (page === "manual/glossary" && texts.some(isHeadedByPhrase)) return 1000; // the definition
    const uses = countIn(texts.join(" "));
    return score + (uses > 0 ? 20 : 0) + 3 * Math.log2(1 + uses);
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
    if (Object.hasOwn(PAGE_GROUP, page)) item.prepend(element("span", PAGE_GROUP[page], "group"));
    if (sections[anchor]) {
      // Splitting at a pattern with one group puts the matches at the odd positions.
      const parts = excerpt(sections[anchor]).split(anyWord);
      const quote = item.appendChild(element("p", "", "context"));
      quote.append(...parts.map((part, index) => (index % 2 ? element("b", part) : part)));
    }
  }

  function element(tag, textContent, className = "") {
    return Object.assign(document.createElement(tag), { textContent, className });
  }

  new MutationObserver((changes) => {
    const added = changes.flatMap((change) => [...change.addedNodes]);
    added.filter((node) => node.matches?.("ul.search > li")).forEach(complete);
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
