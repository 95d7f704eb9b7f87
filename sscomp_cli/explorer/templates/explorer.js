// The map and the list of members. Users' text reaches the page only through textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const { members, titles, sizes, names, colours, classes, digest, repeating, command } = JSON.parse(byId("data").textContent);
const classColours = new Map(classes);
const canvas = byId("map");
const tip = byId("tip");
const PAGE_SIZE = 20;
const MOST_IN_LEGEND = 60;
const MARGIN = 16; // pixels
const REACH = 14; // how near the pointer must come to a dot, in pixels
const NO_CLASS = "#999999";
const hasDot = (member) => member.x !== undefined;
const dots = members.filter(hasDot);
const width = dots.reduce((most, member) => Math.max(most, member.x), 0.01);
const height = dots.reduce((most, member) => Math.max(most, member.y), 0.01);

const view = { x: width / 2, y: height / 2, zoom: 1 };
let matching = members; // those that match the search
let chosen = members; // those of them that are in the picked cluster, or are to be merged with it
let page = 0;
let marked = null;
let pinned = null; // the one that was clicked, which stays marked while the pointer is on no other
let drag = null;

// What a member looks like

const titleOf = (cluster) => titles[cluster] ?? `Cluster ${cluster}`;
const confidenceColour = (value) => `hsl(${value < 0.5 ? 20 : 205} 80% ${75 - 80 * Math.abs(value - 0.5)}%)`;
const folded = (text) => text.normalize("NFKC").toLowerCase().replace(/[\p{Cf}\ufe0f]/gu, "");

// The theme's colours. On a dark ground, a cluster's colour is mixed with some white.
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
let tint = 0;

function tinted(colour) {
  const channels = [1, 3, 5].map((place) => parseInt(colour.slice(place, place + 2), 16));
  return `rgb(${channels.map((value) => value + tint * (255 - value)).join(" ")})`;
}

function colourOf(member) {
  const kind = byId("colour").value;
  if (kind === "confidence") return confidenceColour(member.confidence ?? 0);
  if (kind === "truth") return tinted(classColours.get(member.truth) ?? NO_CLASS);
  return tinted(colours[member.cluster]);
}

function element(tag, text) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.dir = "auto";
  return made;
}

function described(member) {
  const parts = [];
  if (member.picture) {
    const image = new Image();
    image.src = `data:image/jpeg;base64,${member.picture}`;
    image.alt = "";
    parts.push(image);
  }
  const facts = [member.cluster < 0 ? "no cluster" : `cluster ${member.cluster}`];
  if (member.text !== undefined) facts.unshift(element("bdi", member.name), " · ");
  if (member.confidence !== undefined) facts.push(` · confidence ${member.confidence.toFixed(2)}`);
  if (member.truth !== undefined) facts.push(" · class ", element("bdi", member.truth));
  if (!hasDot(member)) facts.push(" · gave no point");
  const line = document.createElement("small");
  line.dir = "ltr";
  line.append(...facts);
  return [...parts, element("span", member.text ?? member.name), line];
}

// The map

function scale() {
  return view.zoom * Math.min((canvas.clientWidth - 2 * MARGIN) / width, (canvas.clientHeight - 2 * MARGIN) / height);
}

// Returns a function from a member to its place on the canvas.
function projection() {
  const factor = scale();
  const left = canvas.clientWidth / 2 - view.x * factor;
  const top = canvas.clientHeight / 2 - view.y * factor;
  return (member) => [left + member.x * factor, top + member.y * factor];
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const placeOf = projection();
  const radius = Math.min(5, Math.max(1.3, canvas.clientWidth / 6 / Math.sqrt(members.length / view.zoom)));
  const dot = (member, size, colour) => {
    if (!hasDot(member)) return;
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(...placeOf(member), size, 0, 2 * Math.PI);
    pen.fill();
  };
  if (chosen.length < members.length) {
    const faint = themed("--faint");
    for (const member of members) dot(member, radius, faint);
  }
  // In the file's order, a class that comes last would cover the others. Steps of a prime visit each member once.
  const size = chosen.length < 100 ? Math.max(radius, 4) : radius;
  for (let step = 0; step < chosen.length; step++) {
    const member = chosen[(step * 104729) % chosen.length];
    dot(member, size, colourOf(member));
  }
  if (marked) {
    dot(marked, size + 4, themed("--text"));
    dot(marked, size + 1.5, colourOf(marked));
  }
}

function isInView(member) {
  const [x, y] = projection()(member);
  return x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight;
}

function redraw() {
  tip.hidden = !marked || !isInView(marked);
  if (!tip.hidden) {
    tip.replaceChildren(...described(marked));
    const [x, y] = projection()(marked);
    const below = y + 12 + tip.offsetHeight < canvas.clientHeight;
    tip.style.left = `${Math.max(0, Math.min(x + 12, canvas.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(0, below ? y + 12 : y - 12 - tip.offsetHeight)}px`;
  }
  draw();
}

function mark(member) {
  if ((member ?? pinned) === marked) return;
  marked = member ?? pinned;
  redraw();
}

function pin(member) {
  pinned = member;
  mark(member);
}

function memberAt(event) {
  const placeOf = projection();
  let nearest = null;
  let least = REACH;
  for (const member of matching) {
    const [x, y] = placeOf(member);
    const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) [nearest, least] = [member, distance];
  }
  return nearest;
}

// Moves the view by so many pixels.
function move(right, down) {
  view.x = Math.min(width, Math.max(0, view.x + right / scale()));
  view.y = Math.min(height, Math.max(0, view.y + down / scale()));
  redraw();
}

// Keeps still the place that is so many pixels from the middle.
function zoom(factor, right = 0, down = 0) {
  const before = view.zoom;
  view.zoom = Math.min(256, Math.max(1, before * factor));
  const growth = view.zoom / before - 1;
  move(right * growth, down * growth);
}

function zoomOnMarked(factor) {
  if (!marked || !isInView(marked)) return zoom(factor);
  const [x, y] = projection()(marked);
  zoom(factor, x - canvas.clientWidth / 2, y - canvas.clientHeight / 2);
}

function showWholeMap() {
  Object.assign(view, { x: width / 2, y: height / 2, zoom: 1 });
  move(0, 0);
}

function reveal(member) {
  if (hasDot(member) && !isInView(member)) {
    const [x, y] = projection()(member);
    move(x - canvas.clientWidth / 2, y - canvas.clientHeight / 2);
  }
  mark(member);
}

// The legend and the list

function legendEntries() {
  const kind = byId("colour").value;
  if (kind === "confidence") return [0, 0.25, 0.5, 0.75, 1].map((value) => [value, confidenceColour(value)]);
  if (kind === "truth") return classes.map(([name, colour]) => [name, tinted(colour)]);
  return Object.entries(colours).map(([cluster, colour]) => [titleOf(cluster), tinted(colour)]);
}

function showLegend() {
  const entries = legendEntries();
  const keys = entries.slice(0, MOST_IN_LEGEND).map(([name, colour]) => {
    const key = element("span", name);
    key.dir = "ltr"; // a title starts with its number
    key.style.borderColor = colour;
    return key;
  });
  if (entries.length > keys.length) keys.push(`and ${entries.length - keys.length} more`);
  byId("legend").replaceChildren(...keys);
}

function showPage(wanted) {
  const last = Math.max(0, Math.ceil(chosen.length / PAGE_SIZE) - 1);
  page = Math.min(last, Math.max(0, wanted));
  const start = page * PAGE_SIZE;
  const rows = chosen.slice(start, start + PAGE_SIZE).map((member) => {
    const button = element("button", "");
    button.append(...described(member));
    button.style.borderColor = colourOf(member);
    button.onfocus = button.onmouseenter = () => reveal(member);
    button.onmouseleave = () => mark(null);
    button.onclick = () => {
      reveal(member);
      pin(member);
      if (hasDot(member)) tip.scrollIntoView({ block: "nearest" }); // on a phone, the map is above the list
    };
    const row = document.createElement("li");
    row.append(button);
    return row;
  });
  byId("members").replaceChildren(...rows);
  byId("members").scrollTop = 0;
  const range = `${start + 1}–${start + rows.length} of ${chosen.length.toLocaleString("en")}`;
  byId("count").textContent = rows.length ? range : "No member matches";
  // A button that was really disabled would drop the keyboard's focus.
  byId("previous").setAttribute("aria-disabled", page === 0);
  byId("next").setAttribute("aria-disabled", page === last);
}

function choose() {
  tint = parseFloat(themed("--tint")) / 100;
  const group = byId("pick").value === "" ? null : groupOf(Number(byId("pick").value));
  const words = folded(byId("search").value).split(/\s+/);
  matching = members.filter((member) => {
    member.words ??= folded([member.name, member.text, member.more, member.truth, names[member.cluster]].join(" "));
    return words.every((word) => member.words.includes(word));
  });
  chosen = matching.filter((member) => !group || group.includes(member.cluster));
  if (!chosen.includes(pinned)) pinned = null;
  marked = pinned;
  showPage(0);
  showLegend();
  redraw();
}

function pick(cluster) {
  byId("pick").value = cluster in titles ? cluster : "";
  showPicked();
}

// What the user does

byId("pick").onchange = () => showPicked();
byId("colour").onchange = byId("search").oninput = choose;
byId("previous").onclick = () => showPage(page - 1);
byId("next").onclick = () => showPage(page + 1);
byId("zoom-in").onclick = () => zoomOnMarked(1.6);
byId("zoom-out").onclick = () => zoomOnMarked(1 / 1.6);
byId("reset").onclick = showWholeMap;
for (const button of document.querySelectorAll("[data-cluster]")) {
  button.onclick = () => {
    byId("search").value = "";
    pick(button.dataset.cluster);
    showWholeMap();
    byId("explorer").scrollIntoView();
    byId("pick").focus();
  };
}

canvas.onkeydown = (event) => {
  const action = {
    ArrowLeft: () => move(-40, 0),
    ArrowRight: () => move(40, 0),
    ArrowUp: () => move(0, -40),
    ArrowDown: () => move(0, 40),
    "+": () => zoomOnMarked(1.6),
    "=": () => zoomOnMarked(1.6),
    "-": () => zoomOnMarked(1 / 1.6),
    0: showWholeMap,
    Escape: () => pin(null),
  }[event.key];
  if (action && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    action();
  }
};
canvas.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // the reader is scrolling the page. A pinch counts as Ctrl
  event.preventDefault();
  const factor = event.deltaY < 0 ? 1.25 : 1 / 1.25;
  zoom(factor, event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2);
};
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, hasMoved: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return mark(memberAt(event));
  if (drag.hasMoved || Math.hypot(drag.x - event.clientX, drag.y - event.clientY) > 4) {
    move(drag.x - event.clientX, drag.y - event.clientY);
    drag = { x: event.clientX, y: event.clientY, hasMoved: true };
  }
};
canvas.onpointerup = (event) => {
  if (drag && !drag.hasMoved) {
    const member = memberAt(event);
    if (event.shiftKey && member && picked() >= 0) mergeWithPicked(member.cluster);
    else pick(member ? member.cluster : "");
    pin(member);
  }
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.onpointerleave = (event) => {
  if (event.pointerType === "mouse") mark(null); // a finger always leaves, and its tip should stay
};
window.onresize = redraw;
matchMedia("(prefers-color-scheme: dark)").onchange = choose;
