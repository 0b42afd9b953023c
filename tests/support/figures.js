// Every amount and date in sight that is wrapped, off the screen, or spills out of its box.
() => {
  const faults = [];
  const screen = document.documentElement;
  if (screen.scrollWidth > screen.clientWidth) faults.push("the page scrolls sideways");
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  let seen = 0;
  while (texts.nextNode()) {
    const text = texts.currentNode;
    if (!text.parentElement.checkVisibility() || text.parentElement.closest("textarea")) continue;
    for (const found of text.data.matchAll(/\d{4}-\d\d-\d\d|-?\$?\d[\d,]*\.\d+|\d{3}-\d{4}/g)) {
      const range = new Range();
      range.setStart(text, found.index);
      range.setEnd(text, found.index + found[0].length);
      seen += 1;
      const lines = new Set([...range.getClientRects()].map((line) => Math.round(line.top)));
      if (lines.size > 1) faults.push(`${found[0]} is wrapped`);
      const figure = range.getBoundingClientRect();
      for (let box = text.parentElement; box; box = box.parentElement) {
        const edges = box.getBoundingClientRect();
        const holds = edges.left - 1 <= figure.left && figure.right <= edges.right + 1;
        if (!holds && getComputedStyle(box).display !== "inline") {
          faults.push(`${found[0]} spills out of <${box.localName} class="${box.className}">`);
          break;
        }
      }
    }
  }
  return seen ? faults : ["no figure is in sight"];
}
