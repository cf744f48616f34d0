"use strict";
// Draws status.json. Whatever comes from the volume goes into the page as text, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function size(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power > 0 ? 1 : 0)} ${units[power]}`;
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function fill(bar, done, total) {
  bar.max = Math.max(total, 1);
  bar.value = done;
  return bar;
}

/** The length of the directories that all disks' paths begin with. */
function commonLength(disks) {
  let prefix = disks[0].path.slice(0, disks[0].path.lastIndexOf("/") + 1);
  while (!disks.every((disk) => disk.path.startsWith(prefix))) {
    prefix = prefix.slice(0, prefix.lastIndexOf("/", prefix.length - 2) + 1);
  }
  return prefix.length;
}

function diskCard(disk, skip) {
  let doing = disk.state;
  if (disk.repair) doing = disk.repair === "reading" ? "read for repair" : "being rebuilt";
  else if (disk.draining || disk.replaced_by) doing = `${disk.state}, leaving`;
  const faults = disk.errors + disk.bad_shards;
  const card = element("div", `disk ${disk.repair ?? disk.state}`,
    element("h3", "", disk.path.slice(skip)),
    element("p", "doing", doing),
    fill(element("progress", ""), disk.total_bytes - disk.free_bytes, disk.total_bytes),
    element("p", "", disk.total_bytes > 0 ? `${size(disk.free_bytes)} free` : "–"),
    faults > 0 ? element("p", "", counted(faults, "fault")) : "");
  card.title = [disk.path, disk.reason].filter(Boolean).join(": ");
  return card;
}

function groupTitle(disk, hasGroups) {
  const letters = disk.groups.map((i) => String.fromCharCode(65 + i % 26) + (i < 26 ? "" : Math.floor(i / 26)));
  const group = letters.length > 0 ? `Group ${letters.join(", ")}` : hasGroups ? "In no local group" : "Disks";
  return disk.domain === null ? group : `${group} · ${disk.domain}`;
}

function drawDisks(disks) {
  const hasGroups = disks.some((disk) => disk.groups.length > 0);
  const skip = commonLength(disks);
  const groups = new Map();
  for (const disk of disks) {
    const title = groupTitle(disk, hasGroups);
    groups.set(title, [...groups.get(title) ?? [], diskCard(disk, skip)]);
  }
  byId("groups").replaceChildren(...[...groups.keys()].sort().map((title) =>
    element("div", "group", element("h2", "", title), element("div", "disks", ...groups.get(title)))));
}

function drawRepair(repair) {
  const left = counted(repair.shards_left, "shard");
  byId("repair").textContent = {
    running: `${Math.floor(100 * repair.done_bytes / Math.max(repair.total_bytes, 1))}% of ${size(repair.total_bytes)}`,
    grace: `starts in ${repair.grace_seconds_left} s`,
    waiting: "waits for a disk or free space",
    paused: `paused, ${left} left`,
    pending: `${left} to rebuild`,
  }[repair.state] ?? "nothing to do";
  fill(byId("repaired"), repair.done_bytes, repair.total_bytes);
  byId("cost").textContent = repair.bytes_rebuilt === 0 ? "" :
    `Read ${size(repair.bytes_read)} for ${size(repair.bytes_rebuilt)}; Reed–Solomon reads ${size(repair.reed_solomon_bytes)}`;
}

function notes(status) {
  const since = new Date(1000 * status.scrub.verified_since).toLocaleString();
  return [
    ...status.advice,
    ...status.repair.commands.map((command) => `To go on: ${command}`),
    ...status.stranded.map((part) => `${size(part.bytes)} is stranded: ${part.reason}.`),
    ...status.domains.map((domain) => `The loss of ${domain.name} is ${domain.loss_survivable ? "" : "not "}survivable.`),
    status.stand_in && `New data gets ${status.stand_in} until the pool is whole.`,
    status.recode.state !== "idle" && `Re-coding is ${status.recode.state}, with ${size(status.recode.bytes_left)} left. ${status.recode.reason}`,
    status.rebalance.state !== "idle" && `Rebalancing has about ${size(status.rebalance.bytes_left)} left.`,
    `The scrubber is ${status.scrub.state}. All was written or verified after ${since}.`,
  ].filter(Boolean);
}

function draw(status) {
  document.title = `${status.state} · mendfs`;
  byId("volume").textContent = status.mount_point;
  const disks = status.disks.filter((disk) => disk.replaced_by === null).length;
  byId("layout").textContent = [`${status.layout} on ${counted(disks, "disk")}`,
    status.encrypted && "encrypted", status.read_only && "read-only"].filter(Boolean).join(", ");
  byId("health").className = byId("state").textContent = status.state;
  byId("losses").textContent = status.state === "damaged" ? "Some data cannot be read" :
    status.losses_survivable === 0 ? "Another lost disk may lose data" :
      `Survives any ${counted(status.losses_survivable, status.state === "healthy" ? "lost disk" : "more lost disk")}`;
  byId("free").textContent = `${size(status.free_bytes)} free`;
  byId("size").textContent = `of ${size(status.total_bytes)}`;
  fill(byId("used"), status.total_bytes - status.free_bytes, status.total_bytes);
  drawRepair(status.repair);
  drawDisks(status.disks);

  // Left alone if it is the same, so that a command in it can be selected.
  const list = element("ul", "", ...notes(status).map((note) => element("li", "", note)));
  if (list.textContent !== byId("notes").textContent) byId("notes").replaceChildren(...list.children);
}

async function refresh() {
  try {
    const answer = await fetch("status.json", {signal: AbortSignal.timeout(5000)});
    draw(await answer.json());
    byId("lost").hidden = true;
  } catch {
    byId("lost").hidden = false;
  }
  setTimeout(refresh, 500);
}

refresh();
