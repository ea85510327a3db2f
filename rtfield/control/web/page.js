// Draws what the run reports, and sends it the same messages as OSC does.
// Names come from users' files, so all text goes in through textContent.
"use strict";

const SILENT_MS = 2000; // without a report, the connection counts as lost
const RETRY_MS = 1000;
const HOLD_MS = 600; // for which a slider follows the finger and not the run
const SEND_MS = 30;
const FLOOR_DB = -72;
const AXES = ["yaw", "pitch", "roll"];

const $ = (id) => document.getElementById(id);
let socket, watchdog, setup, now;

function make(tag, attributes = {}, text = "") {
  const isDrawn = ["g", "circle", "text"].includes(tag);
  const made = isDrawn
    ? document.createElementNS($("picture").namespaceURI, tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

// The connection

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  socket.onclose = () => lose("Connection lost. The sound may still be playing. Trying again…");
  socket.onmessage = ({ data }) => {
    const report = JSON.parse(data);
    if (report.ended) return lose("The run has ended. Waiting for another…", true);
    expectReport();
    if (report.setup) build((setup = report.setup));
    if (report.now) show((now = report.now));
  };
  expectReport();
}

// A tablet that leaves the network gets no word of it from its socket.
function expectReport() {
  clearTimeout(watchdog);
  watchdog = setTimeout(socket.onclose, SILENT_MS);
}

function lose(why, isCertain = false) {
  clearTimeout(watchdog);
  socket.onclose = socket.onmessage = null;
  socket.close();
  if (isCertain || now || !setup) write("state", why);
  now = null;
  document.body.className = "lost";
  document.querySelector("main").inert = $("mute").disabled = true;
  setTimeout(connect, RETRY_MS);
  if (location.search) checkToken();
}

async function checkToken() {
  const answer = await fetch(location.href, { method: "HEAD" }).catch(() => null);
  if (answer?.status === 403) write("state", "This is a new run. Open the address that it printed.");
}

// Nothing is kept for later: a gain that arrived after a gap would be a surprise.
function send(...message) {
  if (now && socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

// What changes only with the bank

function build() {
  write("device", `on ${setup.device}`);
  write("caption", setup.caption);
  $("horizon").setAttribute("r", setup.horizon);
  $("head").toggleAttribute("hidden", setup.kind !== "ears");
  $("loudspeakers").replaceChildren(...setup.places.map(loudspeaker));
  $("outputs").replaceChildren(
    ...setup.outputs.map((channel) => bursting(make("button", {}, channel), channel)),
  );
  $("inputs").replaceChildren(...setup.inputs.map((channel) => make("div", {}, channel)));
  $("banks").replaceChildren(
    ...setup.banks.map((name, index) => {
      const button = make("button", {}, name);
      button.onclick = () => send("/rtfield/bank", index + 1);
      return button;
    }),
  );
  $("choice").hidden = setup.banks.length < 2;
  $("rotation").hidden = !setup.can_turn;
  $("fixed").hidden = setup.can_turn;
  $("gain").min = setup.max_gain_db - 60;
  $("gain").max = setup.max_gain_db;
}

function loudspeaker([x, y], index) {
  const channel = setup.outputs[index];
  const label = setup.kind === "ears" ? "LR"[index] : String(channel);
  const group = make("g", { transform: `translate(${x} ${y})`, "data-channel": channel });
  group.append(make("circle", { r: setup.radius }));
  // Browsers draw no font smaller than a few units, so the text is scaled instead.
  const scale = setup.radius / (label.length > 2 ? 18 : 14);
  if (setup.radius > 0.028) group.append(make("text", { transform: `scale(${scale})` }, label));
  return bursting(group, channel);
}

function bursting(element, channel) {
  element.onclick = () => {
    send("/rtfield/burst", channel);
    element.classList.add("touched");
    setTimeout(() => element.classList.remove("touched"), 300);
  };
  return element;
}

// What changes all the time

function show() {
  document.body.className = now.trouble ? "troubled" : "";
  document.querySelector("main").inert = $("mute").disabled = false;
  write("state", now.trouble ?? (now.limiter_db < 0 ? "Playing, and limiting" : "Playing"));
  write("mute", now.is_muted ? "Unmute" : "Mute");
  $("mute").setAttribute("aria-pressed", now.is_muted);

  figure("load", `${Math.round(100 * now.load)}%`, now.load > 0.8);
  figure("xruns", String(now.xruns), now.xruns > 0);
  figure("late", String(now.late), now.late > 0);
  figure("limiter", `${now.limiter_db.toFixed(1)} dB`, now.limiter_db < 0);
  const ceiling = now.gain_db >= setup.max_gain_db ? ", the most allowed" : "";
  write("gain-value", `${now.gain_db.toFixed(1)} dB${ceiling}`);
  follow($("gain"), now.gain_db);
  [...$("banks").children].forEach((button, index) => {
    button.setAttribute("aria-pressed", index === now.bank);
    button.classList.toggle("wanted", index === now.wanted_bank && index !== now.bank);
  });
  AXES.forEach((axis, index) => {
    follow($(axis), now.scene[index]);
    $(axis).nextElementSibling.textContent = degrees(now.scene[index]);
  });
  write("tracker", `Head: ${AXES.map((axis, n) => `${axis} ${degrees(now.head[n])}`).join(", ")}`);

  showLevels($("inputs"), now.inputs_db);
  showLevels($("outputs"), now.outputs_db);
  [...$("loudspeakers").children].forEach((group, index) => {
    group.firstChild.setAttribute("fill", colour(now.outputs_db[index]));
  });
  showSources(now.sources);

  $("notices").replaceChildren(...now.notices.map((text) => make("li", {}, text)));
  const clock = `${Math.floor(now.seconds / 60)}:${String(Math.floor(now.seconds % 60)).padStart(2, 0)}`;
  const facts = [
    `Played ${clock}`,
    now.latency_ms && `latency ${now.latency_ms.toFixed(1)} ms`,
    now.limited_seconds && `limited for ${now.limited_seconds.toFixed(1)} s`,
    now.osc && `OSC: ${now.osc}`,
  ];
  write("footer", facts.filter(Boolean).join(" · "));
}

const degrees = (angle) => `${Math.round(angle)}°`;
const share = (db) => Math.min(Math.max(1 - db / FLOOR_DB, 0), 1);

function colour(db) {
  if (db >= -1.5) return "#d92f2f";
  if (db >= -12) return "#b88a00";
  return `hsl(140 ${Math.round(80 * share(db))}% ${Math.round(13 + 36 * share(db) ** 2)}%)`;
}

function figure(id, text, isWarning) {
  write(id, text);
  $(id).classList.toggle("warning", isWarning);
}

function showLevels(meters, levels) {
  [...meters.children].forEach((meter, index) => {
    meter.style.setProperty("--height", `${Math.round(100 * share(levels[index]))}%`);
    meter.style.setProperty("--colour", colour(Math.max(levels[index], -24)));
  });
}

function showSources(sources) {
  $("sources").replaceChildren(
    ...(sources ?? []).map(({ place: [cx, cy], strength }) =>
      make("circle", { cx, cy, r: 0.08 + 0.08 * strength, fill: "url(#glow)" }),
    ),
  );
  const words = (sources ?? []).map(({ azimuth, elevation }) => {
    const straight = azimuth ? "behind" : "ahead";
    const side = azimuth % 180 ? `${Math.abs(azimuth)}° ${azimuth > 0 ? "left" : "right"}` : straight;
    if (Math.abs(elevation) < 10) return side;
    return `${side} and ${Math.abs(elevation)}° ${elevation > 0 ? "up" : "down"}`;
  });
  const none = sources ? "No sound has a clear direction" : "";
  write("direction", words.length ? `Sound from ${words.join("; ")}` : none);
}

// The controls

function follow(slider, value) {
  if (!(performance.now() < slider.heldUntil)) slider.value = value;
}

function sliding(slider, address) {
  let timer = null;
  slider.oninput = () => {
    slider.heldUntil = performance.now() + HOLD_MS;
    timer ??= setTimeout(() => {
      timer = null;
      send(address, slider.valueAsNumber);
    }, SEND_MS);
  };
}

function step(db) {
  now.gain_db = Math.min(now.gain_db + db, setup.max_gain_db); // for a second tap before a report
  $("gain").heldUntil = 0;
  send("/rtfield/gain", now.gain_db);
}

sliding($("gain"), "/rtfield/gain");
for (const axis of AXES) sliding($(axis), `/rtfield/scene/${axis}`);
$("quieter").onclick = () => step(-1);
$("louder").onclick = () => step(1);
// The second tap of a hurried double tap must not undo a mute.
let mutedAt = -Infinity;
$("mute").onclick = () => {
  if (!now.is_muted) mutedAt = performance.now();
  send("/rtfield/mute", performance.now() < mutedAt + HOLD_MS ? 1 : 0);
};
$("reset").onclick = () => send("/rtfield/scene/ypr", 0, 0, 0);
$("recenter").onclick = () => send("/rtfield/head/recenter");
connect();
