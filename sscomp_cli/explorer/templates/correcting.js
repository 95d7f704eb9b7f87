// The edits that the reader asks for, and the command that makes them. Edits that would conflict are not offered.
let merges = []; // each an ascending list of clusters
const splits = new Map();
const newNames = new Map(); // by the smallest number of a merged group

const byNumber = (first, second) => first - second;
const groupOf = (cluster) => merges.find((group) => group.includes(cluster)) ?? [cluster];
const picked = () => (byId("pick").value === "" ? -1 : Number(byId("pick").value));

// Within single quotes a shell takes everything as it stands, except a single quote.
const quoted = (word) => (/^[\w=.,:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`);

function correction() {
  if (command) {
    return [
      command,
      ...merges.map((group) => `--merge ${group.join(",")}`),
      ...[...splits].map(([cluster, count]) => `--split ${cluster}:${count}`),
      ...[...newNames].map(([cluster, name]) => `--name ${quoted(`${cluster}=${name}`)}`),
    ].join(" ");
  }
  const mapping = (pairs) => [...pairs].map(([cluster, value]) => `${cluster}: ${JSON.stringify(value)}`).join(", ");
  const keywords = [];
  if (merges.length) keywords.push(`merge=[${merges.map((group) => `[${group.join(", ")}]`).join(", ")}]`);
  if (splits.size) keywords.push(`split={${mapping(splits)}}`);
  if (newNames.size) keywords.push(`names={${mapping(newNames)}}`);
  return `fitted = fitted.revised(${keywords.join(", ")})`;
}

function showCorrection() {
  byId("outcome").hidden = !merges.length && !splits.size && !newNames.size;
  byId("correction").textContent = correction();
  byId("copy").textContent = "Copy";
}

function showEdits() {
  const cluster = picked();
  byId("unpicked").hidden = cluster >= 0;
  byId("edits").hidden = cluster < 0;
  if (cluster >= 0) {
    const group = groupOf(cluster);
    const isFree = (other) => other >= 0 && !group.includes(other) && !splits.has(other);
    const others = Object.keys(titles).map(Number).filter(isFree);
    byId("edited").textContent = `Cluster ${group.join(" + ")}`;
    byId("merge").replaceChildren(new Option("…", ""), ...others.map((other) => new Option(titles[other], other)));
    byId("split").value = splits.get(cluster) ?? 1;
    byId("split").max = sizes[cluster];
    byId("split").disabled = group.length > 1;
    byId("merge").disabled = splits.has(cluster);
    byId("name").value = newNames.get(group[0]) ?? group.map((member) => names[member]).find(Boolean) ?? "";
  }
  showCorrection();
}

function merge(first, second) {
  const group = [...groupOf(first), ...groupOf(second)].sort(byNumber);
  const name = group.map((cluster) => newNames.get(cluster)).find((given) => given !== undefined);
  for (const cluster of group) newNames.delete(cluster);
  merges = [...merges.filter((other) => !group.includes(other[0])), group];
  if (name !== undefined) newNames.set(group[0], name);
}

byId("join").onclick = () => {
  if (byId("merge").value !== "") merge(picked(), Number(byId("merge").value));
  showEdits();
};
byId("split").oninput = () => {
  const count = Math.min(Math.floor(byId("split").value), sizes[picked()]);
  if (count > 1) splits.set(picked(), count);
  else splits.delete(picked());
  byId("merge").value = "";
  byId("merge").disabled = count > 1;
  showCorrection();
};
byId("split").onchange = showEdits;
byId("name").oninput = () => {
  const [cluster] = groupOf(picked());
  const name = byId("name").value.replace(/\p{Cc}/gu, " ").trim(); // a pasted control would steer the terminal
  if (name === (names[cluster] ?? "")) newNames.delete(cluster);
  else newNames.set(cluster, name);
  showCorrection();
};
byId("forget").onclick = () => {
  merges = [];
  splits.clear();
  newNames.clear();
  showEdits();
  byId("pick").focus();
};
byId("copy").onclick = async () => {
  getSelection().selectAllChildren(byId("correction")); // for Ctrl-C, where the page may not write to the clipboard
  await navigator.clipboard?.writeText(correction()).then(
    () => (byId("copy").textContent = "Copied"),
    () => {},
  );
};
document.addEventListener("chosen", showEdits);
showEdits();
