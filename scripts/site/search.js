// A search for a flag, a parameter or a key gets its entries first. names.py lists them, as NAMED_ENTRIES.
const SITE_ROOT = new URL("../../", document.currentScript.src);
const MOST_NAMED = 12;

// The theme's own search reads a dash in front of a word as "without it". So its queries lose those dashes.
const post = Worker.prototype.postMessage;
Worker.prototype.postMessage = function (message, ...rest) {
  const isQuery = typeof message?.data === "string";
  post.call(this, isQuery ? { ...message, data: message.data.replace(/(^|\s)-+/g, "$1") } : message, ...rest);
};

const bareName = (name) => name.toLowerCase().replace(/^-+/, "").replaceAll("-", "_");

// Those that are spelt just like the query come first: --seed is a flag, and seed is a key.
function entriesNamed(query) {
  const alike = NAMED_ENTRIES.filter((entry) => entry.names.some((name) => bareName(name) === bareName(query)));
  const exact = alike.filter((entry) => entry.names.includes(query));
  return [...new Set([...exact, ...alike])].slice(0, MOST_NAMED);
}

// In the theme's own markup, so that its style and its keys work. Enter follows the highest score.
function resultFor(entry) {
  const item = document.createElement("li");
  item.className = "md-search-result__item";
  item.innerHTML = `<a class="md-search-result__link" tabindex="-1">
    <article class="md-search-result__article md-typeset" data-md-score="1e12"><h2></h2><p></p></article></a>`;
  item.querySelector("a").href = new URL(entry.address, SITE_ROOT);
  item.querySelector("h2").textContent = entry.title;
  item.querySelector("p").textContent = entry.text;
  return item;
}

const queryBox = document.querySelector("input[name=query]");
const namedResults = document.createElement("ol");
namedResults.className = "md-search-result__list";
document.querySelector(".md-search-result__meta").after(namedResults);
queryBox.addEventListener("input", () => namedResults.replaceChildren(...entriesNamed(queryBox.value.trim()).map(resultFor)));
queryBox.form.addEventListener("reset", () => namedResults.replaceChildren());
