"use strict";
// Draws the messages that page_model.py makes, and clears the reading as soon as it is stale.
// The viewer's choices are kept in the URL's query, and in local storage.

const STALE_MS = 700; // the server sends a message at least every 200 ms
const TIMEOUT_MS = 2500; // a connection that is silent for this long is replaced
const RETRY_MS = 500;
const NO_CONNECTION = "No connection to polypitch. Trying again…";
// The text to show for an HTTP status that refuses the connection, or for a message's `state`.
const STATUS_TEXTS = {
  404: "This address is no longer valid. Scan the new code.",
  503: "polypitch has too many viewers. Waiting for a place…",
  "no input": "polypitch has no input.",
  "getting ready": "Waiting for this analysis. The computer says why if it cannot start.",
};

const $ = (id) => document.getElementById(id);
const fields = [...document.querySelectorAll("select")];
const choices = new URLSearchParams(location.search || storedChoices());
const isTuner = () => choices.get("view") === "tuner";
// This canvas only measures the title's width. At 100 px, a width divided by 100 is in ems.
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "700 100px system-ui, sans-serif";

let socket = null;
let messageMs = performance.now(); // when the newest fresh message was sent, by this clock
let connectMs = 0; // when the last attempt to connect began
let clockOffsetMs = Infinity; // this clock minus the server's, as seen in the fastest message
let problem = NO_CONNECTION; // the text to show while there is no fresh message
let hasSounded = false;

// Return the stored query string, after replacing it if `query` is given.
function storedChoices(query) {
  try {
    if (query !== undefined) localStorage.setItem("choices", query);
    return localStorage.getItem("choices") || "";
  } catch {
    return ""; // some private modes refuse storage
  }
}

function showStatus(text, isFault) {
  if ($("status").textContent !== text) $("status").textContent = text;
  $("status").className = isFault ? "fault" : "";
}

// Format cents with a sign, unless they round to zero.
function formatCents(cents, decimals) {
  const text = Math.abs(cents).toFixed(decimals);
  return Number(text) ? (cents > 0 ? "+" : "−") + text : text;
}

// Fill `row` with a cell for each [name, cents]. Cents are null for a string without a reading.
// `needles` holds each needle's position, from -1 to 1.
function drawNotes(row, notes, needles, columns, inTuneCents, decimals) {
  const template = $("note").content.firstElementChild;
  while (row.children.length > notes.length) row.lastElementChild.remove();
  while (row.children.length < notes.length) row.append(template.cloneNode(true));
  row.style.setProperty("--columns", columns);
  notes.forEach(([name, cents], index) => {
    const cell = row.children[index];
    const side = cents > 0 ? "sharp" : "flat";
    cell.className = "note";
    if (cents !== null) cell.classList.add(Math.abs(cents) <= inTuneCents ? "in-tune" : side);
    cell.querySelector("b").textContent = name;
    cell.querySelector("span").textContent = cents === null ? "" : formatCents(cents, decimals);
    cell.querySelector("i").style.left = `${50 + 47 * needles[index]}%`;
  });
}

// Draw a message's reading. A message without one, such as {}, clears the page.
function draw({ chord = "", notes = [], strings = [], opacity = 0, hz, beat_hz, ...message }) {
  const isAlone = notes.length === 1 && !chord;
  const title = isAlone ? notes[0][0] : chord;
  $("title").textContent = title;
  $("title").style.setProperty("--ems", Math.max(ruler.measureText(title).width / 100, 2));
  $("reading").style.opacity = opacity;
  $("reading").className = isAlone ? "alone" : "";

  // On an upright screen, more than `max` cells are split into two rows.
  const isPortrait = innerHeight > innerWidth;
  const perRow = (count, max) => (isPortrait && count > max ? Math.ceil(count / 2) : count);
  const noteColumns = isAlone ? 1 : Math.max(perRow(notes.length, 3), isPortrait ? 2 : 4);
  const stringColumns = Math.max(perRow(strings.length, 4), 3);
  drawNotes($("notes"), notes, message.needles, noteColumns, message.in_tune, isTuner() ? 1 : 0);
  drawNotes($("strings"), strings, message.string_needles, stringColumns, message.in_tune, 1);

  const beats = beat_hz ? ` · beats ${beat_hz.toFixed(1)} Hz` : "";
  $("detail").textContent = hz ? `${hz.toFixed(2)} Hz${beats}` : "";
  hasSounded ||= notes.length > 0 || Boolean(chord);
}

function onMessage(message) {
  // A message that waited in a queue, or while the phone slept, is not shown. The clock offset
  // creeps upwards, so that it follows the drift between the two clocks.
  const nowMs = performance.now();
  clockOffsetMs = Math.min(clockOffsetMs + 0.05, nowMs - message.at_ms);
  const sentMs = message.at_ms + clockOffsetMs;
  if (nowMs - sentMs > STALE_MS) return;
  messageMs = sentMs;
  problem = NO_CONNECTION;
  draw(message);
  $("tuning").textContent = message.tuning;
  const hint = isTuner() ? "Play one note." : "Play.";
  showStatus(STATUS_TEXTS[message.state] || (hasSounded ? "" : hint), message.state === "no input");
}

function connect() {
  if (socket) socket.onmessage = socket.onclose = null;
  socket?.close();
  const url = new URL(`live?${choices}`, location.href).href;
  socket = new WebSocket(url.replace(/^http/, "ws"));
  connectMs = performance.now();
  clockOffsetMs = Infinity;
  socket.onmessage = (event) => onMessage(JSON.parse(event.data));
  socket.onclose = async () => {
    socket = null;
    showProblem();
    // A WebSocket does not report why it was refused, but a plain request to the same URL does.
    const response = await fetch(url).catch(() => null);
    problem = STATUS_TEXTS[response?.status] || NO_CONNECTION;
  };
}

function showProblem() {
  messageMs = Math.min(messageMs, performance.now() - STALE_MS);
  draw({});
  showStatus(problem, true);
}

function checkConnection() {
  const nowMs = performance.now();
  if (nowMs - messageMs > STALE_MS) showProblem();
  if (nowMs - Math.max(messageMs, connectMs) > (socket ? TIMEOUT_MS : RETRY_MS)) connect();
}

// Make the settings and the layout match `choices`, and reconnect so that the server gets them.
function applyChoices() {
  for (const field of fields) {
    const value = choices.get(field.name) || "";
    // The URL may hold a transposition that the menu does not list.
    const isNumber = field.name === "transpose" && /^-?\d+$/.test(value);
    const isListed = [...field.options].some((option) => option.value === value);
    if (isNumber && !isListed) field.add(new Option(`${value} semitones`, value));
    field.value = value;
  }
  document.body.className = isTuner() ? "tuner" : "";
  const isTransparent = choices.get("background") === "transparent";
  document.documentElement.classList.toggle("transparent", isTransparent);
  $("switch").textContent = isTuner() ? "Chords" : "Tuner";
  hasSounded = false;
  draw({});
  connect();
}

function choose(name, value) {
  if (value) choices.set(name, value);
  else choices.delete(name);
  history.replaceState(null, "", String(choices) ? `?${choices}` : location.pathname);
  storedChoices(String(choices));
  applyChoices();
}

// Keep the screen on. Browsers allow this only on the serving computer or over HTTPS. Elsewhere,
// the settings go on showing how to do it by hand.
function stayAwake() {
  navigator.wakeLock?.request("screen").then(() => ($("awake").hidden = true), () => {});
}

for (const field of fields) field.onchange = () => choose(field.name, field.value);
$("switch").onclick = () => choose("view", isTuner() ? "" : "tuner");
$("open").onclick = () => ($("settings").hidden = false);
$("close").onclick = () => ($("settings").hidden = true);
document.addEventListener("visibilitychange", () => {
  draw({}); // so that the browser's preview of a hidden page shows no stale reading
  if (document.hidden) return;
  connect();
  stayAwake();
});
setInterval(checkConnection, 100);
applyChoices();
stayAwake();
