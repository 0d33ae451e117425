"use strict";
// Shows what the server sends, and only while it is fresh. The choices live in the address.

const STALE_MS = 700; // the server speaks at least every 200 ms
const GIVE_UP_MS = 2500; // on a connection that has gone quiet
const RETRY_MS = 500;
const LOST = "No connection to polypitch. Trying again…";
const REFUSALS = {
  404: "This address is no longer valid. Scan the new code.",
  503: "polypitch has too many viewers. Waiting for a place…",
};
const STATES = { "no input": "polypitch has no input.", "getting ready": "Waiting for this analysis. The computer says why if it cannot start." };

const $ = (id) => document.getElementById(id);
const fields = [...document.querySelectorAll("select")];
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "700 100px system-ui, sans-serif" });
let choices = new URLSearchParams(location.search || remembered());
let socket = null;
let heardMs = performance.now(); // when a fresh message last came
let triedMs = 0;
let offsetMs = Infinity; // this clock less the server's, on the quickest journey
let problem = LOST;
let hasSounded = false;

function remembered(text) {
  try {
    return text === undefined ? localStorage.getItem("choices") || "" : localStorage.setItem("choices", text);
  } catch {
    return ""; // storage is refused in some private modes
  }
}

function say(text, isFault) {
  if ($("status").textContent !== text) $("status").textContent = text;
  $("status").className = isFault ? "fault" : "";
}

function signed(cents, decimals) {
  const text = Math.abs(cents).toFixed(decimals);
  return Number(text) ? (cents > 0 ? "+" : "−") + text : text;
}

function drawNotes(row, notes, needles, across, inTune, isTuner) {
  while (row.children.length > notes.length) row.lastElementChild.remove();
  while (row.children.length < notes.length) row.append($("note").content.firstElementChild.cloneNode(true));
  row.style.setProperty("--across", across);
  notes.forEach(([name, cents], place) => {
    const cell = row.children[place];
    const kind = cents === null ? "" : Math.abs(cents) <= inTune ? "true" : cents > 0 ? "sharp" : "flat";
    cell.className = `note ${kind}`;
    cell.querySelector("b").textContent = name;
    cell.querySelector("span").textContent = cents === null ? "" : signed(cents, isTuner ? 1 : 0);
    cell.querySelector("i").style.left = `${50 + 47 * needles[place]}%`;
  });
}

function draw({ chord = "", notes = [], needles = [], strings = [], string_needles = [], opacity = 0, hz = 0, beat_hz = 0, in_tune = 0 }) {
  const isTuner = choices.get("view") === "tuner";
  const isAlone = notes.length === 1 && !chord;
  const title = isAlone ? notes[0][0] : chord;
  const isTall = innerHeight > innerWidth;
  const inRow = (count, most) => (isTall && count > most ? Math.ceil(count / 2) : count);
  $("title").textContent = title;
  $("title").style.setProperty("--ems", Math.max(ruler.measureText(title).width / 100, 2));
  $("reading").style.opacity = opacity;
  $("reading").className = isAlone ? "alone" : "";
  drawNotes($("notes"), notes, needles, isAlone ? 1 : Math.max(inRow(notes.length, 3), isTall ? 2 : 4), in_tune, isTuner);
  drawNotes($("strings"), strings, string_needles, Math.max(inRow(strings.length, 4), 3), in_tune, true);
  $("detail").textContent = hz ? `${hz.toFixed(2)} Hz` + (beat_hz ? ` · beats ${beat_hz.toFixed(1)} Hz` : "") : "";
  hasSounded ||= notes.length > 0 || Boolean(chord);
}

function take(message) {
  // A message that waited in a queue, or while the phone slept, is not shown.
  const nowMs = performance.now();
  offsetMs = Math.min(offsetMs + 0.05, nowMs - message.at_ms);
  const lateMs = nowMs - message.at_ms - offsetMs;
  if (lateMs > STALE_MS) return;
  heardMs = nowMs - lateMs;
  problem = LOST;
  draw(message);
  $("tuning").textContent = message.tuning;
  const hint = choices.get("view") === "tuner" ? "Play one note." : "Play.";
  say(STATES[message.state] || (hasSounded ? "" : hint), message.state === "no input");
}

function connect() {
  if (socket) {
    socket.onmessage = socket.onclose = null;
    socket.close();
  }
  const address = new URL(`live?${choices}`, location.href);
  const asked = address.href;
  address.protocol = location.protocol === "https:" ? "wss:" : "ws:";
  socket = new WebSocket(address);
  triedMs = performance.now();
  offsetMs = Infinity;
  socket.onmessage = (event) => take(JSON.parse(event.data));
  socket.onclose = () => {
    socket = null;
    blank();
    // A WebSocket never says why it was refused, and a plain request does.
    fetch(asked).then(({ status }) => (problem = REFUSALS[status] || LOST), () => (problem = LOST));
  };
}

function blank() {
  heardMs = Math.min(heardMs, performance.now() - STALE_MS);
  draw({});
  say(problem, true);
}

function watch() {
  const nowMs = performance.now();
  if (nowMs - heardMs > STALE_MS) blank();
  if (nowMs - Math.max(heardMs, triedMs) > (socket ? GIVE_UP_MS : RETRY_MS)) connect();
}

function apply() {
  const isTuner = choices.get("view") === "tuner";
  for (const field of fields) {
    const value = choices.get(field.name) || "";
    if (field.name === "transpose" && /^-?\d+$/.test(value) && ![...field.options].some((o) => o.value === value)) {
      field.add(new Option(`${value} semitones`, value));
    }
    field.value = value;
  }
  document.body.className = isTuner ? "tuner" : "";
  document.documentElement.className = choices.get("background") === "transparent" ? "transparent" : "";
  $("switch").textContent = isTuner ? "Chords" : "Tuner";
  hasSounded = false;
  draw({});
  connect();
}

function choose(name, value) {
  if (value) choices.set(name, value);
  else choices.delete(name);
  history.replaceState(null, "", String(choices) ? `?${choices}` : location.pathname);
  remembered(String(choices));
  apply();
}

// Browsers allow this on the computer itself and over HTTPS, and elsewhere the advice stays.
function stayAwake() {
  navigator.wakeLock?.request("screen").then(() => ($("awake").hidden = true), () => {});
}

for (const field of fields) field.onchange = () => choose(field.name, field.value);
$("switch").onclick = () => choose("view", choices.get("view") === "tuner" ? "" : "tuner");
$("open").onclick = () => ($("settings").hidden = false);
$("close").onclick = () => ($("settings").hidden = true);
document.addEventListener("visibilitychange", () => {
  draw({}); // so that the picture kept of a sleeping page holds no reading
  if (!document.hidden) {
    connect();
    stayAwake();
  }
});
setInterval(watch, 100);
apply();
stayAwake();
