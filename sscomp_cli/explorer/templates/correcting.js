// The edits that the reader asks for, and the command that makes them. Edits that would conflict are not offered.
const STORAGE_KEY = `sscomp ${location.pathname} ${digest} ${JSON.stringify(names)}`;
// Each merge is an ascending list of clusters. A name goes by the smallest number of its group.
const noEdits = () => ({ merges: [], splits: {}, names: {} });

let edits = storedEdits();
const earlierEdits = []; // for Undo, the latest last
let openControl = null; // the control whose value may still change, as one step

const byNumber = (first, second) => first - second;
const groupOf = (cluster) => edits.merges.find((group) => group.includes(cluster)) ?? [cluster];
const picked = () => (byId("pick").value === "" ? -1 : Number(byId("pick").value));
const inheritedName = (group) => group.map((cluster) => names[cluster]).find(Boolean) ?? "";
const hasEdits = () => JSON.stringify(edits) !== JSON.stringify(noEdits());
const canMerge = (cluster) => cluster >= 0 && cluster in titles && !(cluster in edits.splits);

// Keeping the edits. A browser may forbid storage, and then only a reload loses them.

function storedEdits() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? noEdits();
  } catch {
    return noEdits();
  }
}

function storeEdits() {
  try {
    if (hasEdits()) localStorage.setItem(STORAGE_KEY, JSON.stringify(edits));
    else localStorage.removeItem(STORAGE_KEY);
  } catch {}
}

// One step for Undo. A further value of the same control takes the place of its last one.
function change(control, edit) {
  if (control !== null && control === openControl) edits = earlierEdits.pop();
  earlierEdits.push(structuredClone(edits));
  edit();
  openControl = control;
  if (JSON.stringify(edits) === JSON.stringify(earlierEdits.at(-1))) {
    earlierEdits.pop();
    openControl = null;
  }
  storeEdits();
  showCorrection();
}

// The command

// Within single quotes, both kinds of shell take all but a single quote as it stands.
// PowerShell counts curly quotes too. It would take 3,7 for a list, and cut -a.b at the dot.
const QUOTING = {
  posix: (word) => (/^[\w=.,:/-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`),
  powershell: (word) => (/^(--?[a-z-]+|[a-z][\w.-]*|[1-9]\d*)$/i.test(word) ? word : `'${word.replace(/['‘’‚‛]/g, "$&$&")}'`),
};
const spelt = (words) => words.map(QUOTING[byId("shell").value]).join(" ");

function correction() {
  const splits = Object.entries(edits.splits);
  const newNames = Object.entries(edits.names);
  if (command.length) {
    return spelt([
      ...command,
      ...edits.merges.flatMap((group) => ["--merge", group.join(",")]),
      ...splits.flatMap(([cluster, count]) => ["--split", `${cluster}:${count}`]),
      ...newNames.flatMap(([cluster, name]) => ["--name", `${cluster}=${name}`]),
    ]);
  }
  const mapping = (pairs) => pairs.map(([cluster, value]) => `${cluster}: ${JSON.stringify(value)}`).join(", ");
  const keywords = [];
  if (edits.merges.length) keywords.push(`merge=[${edits.merges.map((group) => `[${group.join(", ")}]`).join(", ")}]`);
  if (splits.length) keywords.push(`split={${mapping(splits)}}`);
  if (newNames.length) keywords.push(`names={${mapping(newNames)}}`);
  return `fitted = fitted.revised(${keywords.join(", ")})`;
}

// What the form shows

function showCorrection() {
  byId("outcome").hidden = !hasEdits();
  byId("undo").hidden = !earlierEdits.length;
  byId("correction").textContent = correction();
  byId("copy").textContent = "Copy";
}

// All but the list to merge with, which keeps its choice.
function showGroup() {
  const cluster = picked();
  const group = groupOf(cluster);
  byId("edited").textContent = `Cluster ${group.join(" + ")}`;
  byId("split").value = edits.splits[cluster] ?? 1;
  byId("split").max = sizes[cluster];
  byId("split").disabled = group.length > 1;
  byId("merge").disabled = !canMerge(cluster);
  byId("join").hidden = byId("merge").value === "";
  byId("name").value = edits.names[group[0]] ?? inheritedName(group);
}

function showPicked() {
  const cluster = picked();
  openControl = null;
  byId("unpicked").hidden = cluster >= 0;
  byId("edits").hidden = cluster < 0;
  const others = Object.keys(titles).map(Number).filter((other) => canMerge(other) && !groupOf(cluster).includes(other));
  byId("merge").replaceChildren(new Option("…", ""), ...others.map((other) => new Option(titles[other], other)));
  showGroup();
  showCorrection();
  choose();
}

// What the user does

function merge(first, second) {
  const group = [...new Set([...groupOf(first), ...groupOf(second)])].sort(byNumber);
  const name = group.map((cluster) => edits.names[cluster]).find((given) => given !== undefined);
  for (const cluster of group) delete edits.names[cluster];
  edits.merges = [...edits.merges.filter((other) => !group.includes(other[0])), group];
  if (name !== undefined) edits.names[group[0]] = name;
}

function mergeWithPicked(other) {
  if (!canMerge(picked()) || !canMerge(other) || groupOf(picked()).includes(other)) return;
  change(null, () => merge(picked(), other));
  showPicked();
}

// Once another control is used, the chosen merge stands, and the list offers the rest.
function settleMerge() {
  if (byId("merge").value !== "") showPicked();
}

byId("merge").onchange = () => {
  const other = byId("merge").value;
  change("merge", () => other === "" || merge(picked(), Number(other)));
  showGroup();
  choose();
};
byId("join").onclick = () => {
  settleMerge();
  byId("merge").focus();
};
byId("split").oninput = () => {
  const count = Math.min(Math.floor(byId("split").value), sizes[picked()]);
  change("split", () => {
    if (count > 1) edits.splits[picked()] = count;
    else delete edits.splits[picked()];
  });
  byId("merge").disabled = count > 1;
};
byId("split").onchange = showGroup;
byId("name").onfocus = settleMerge;
byId("name").oninput = () => {
  const group = groupOf(picked());
  const name = byId("name").value.replace(/\p{Cc}/gu, " ").trim(); // a pasted control would steer the terminal
  change("name", () => {
    if (name === inheritedName(group)) delete edits.names[group[0]];
    else edits.names[group[0]] = name;
  });
};
byId("undo").onclick = () => {
  edits = earlierEdits.pop();
  storeEdits();
  showPicked();
  if (!earlierEdits.length) byId("pick").focus(); // the button has gone
};
byId("forget").onclick = () => {
  change(null, () => (edits = noEdits()));
  showPicked();
  byId("undo").focus();
};
byId("copy").onclick = async () => {
  getSelection().selectAllChildren(byId("correction")); // for Ctrl-C, where the page may not write to the clipboard
  await navigator.clipboard?.writeText(correction()).then(
    () => (byId("copy").textContent = "Copied"),
    () => {},
  );
};
if (command.length) {
  byId("shell").onchange = () => {
    byId("repeating").textContent = spelt(repeating);
    showCorrection();
  };
  if (navigator.userAgent.includes("Windows")) byId("shell").value = "powershell";
  byId("shell").onchange();
}
window.onpageshow = showPicked; // after Back, a browser may have put other values into the controls
showPicked();
