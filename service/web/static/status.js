// What every view shows of the service: its state, broker and disk, its alerts and a lost connection.

import { badge, fill, h, setBadge, setText } from "./dom.js";
import { feed } from "./feed.js";
import { clock, quantity, sentence } from "./format.js";

const JUST_SAVED_S = 5;
const STATES = {
  starting: ["warn", "Starting", "Replaying the journal and compiling the kernels."],
  armed: ["good", "Armed", "Waiting for a trigger."],
  disarmed: ["warn", "Disarmed", "The level trigger is off. Triggered records and the buffer are still kept."],
  capturing: ["busy", "Capturing", "A shot's samples are arriving."],
  saving: ["busy", "Saving", "Sealing and reducing the shot."],
  holdoff: ["good", "Saved", "The trigger arms again after its hold-off."],
  stopping: ["warn", "Stopping", "The service is finishing its work."],
};

const TROUBLES = {
  Silent: ({ activity }) => activity === "silent",
  Clipping: ({ activity, clipping }) => activity === "streaming" && clipping,
  Flat: ({ activity, clipping, noise_volts: noise }) => activity === "streaming" && !clipping && noise === 0,
};
const MOST_NAMED = 4;

function named(what, channels) {
  const names = channels.slice(0, MOST_NAMED).map(({ name }) => name).join(", ");
  const more = channels.length > MOST_NAMED ? ` and ${channels.length - MOST_NAMED} more` : "";
  return channels.length ? [`${what}: ${names}${more}.`] : [];
}

/** [level, name, explanation]. "Armed" is never shown while nothing could be recorded. */
export function describeState() {
  if (feed.problem) return ["bad", "No connection", "The state of the service is unknown."];
  const { state, broker, disk, channels, time, last_shot: shot, last_shot_time: savedAt } = feed.snapshot;
  if (disk.full) return ["bad", "Disk full", "Nothing can be stored until there is room."];
  if (!broker.connected && state !== "starting") return ["bad", "No broker", "No samples can arrive."];
  const [level, name, explanation] = STATES[state];
  const troubles = state === "armed" ? Object.entries(TROUBLES).flatMap(([what, has]) => named(what, channels.filter(has))) : [];
  if (troubles.length) return ["warn", name, `But check the gauges. ${troubles.join(" ")}`];
  if (state === "armed" && channels.length && channels.every(({ activity }) => activity === "waiting")) {
    return [level, name, `No sample has come yet. The DAQ should publish to ${broker.address}.`];
  }
  const justSaved = savedAt && time - savedAt < JUST_SAVED_S;
  return [level, name, justSaved ? `Shot ${shot} is saved. ${explanation}` : explanation];
}

export function startStatus() {
  const [state, broker, disk] = [badge("none", "Connecting"), badge("none", "Broker"), badge("none", "Disk")];
  const lost = document.getElementById("lost");
  const alerts = document.getElementById("alerts");
  fill(document.getElementById("status"), state, broker, disk);

  feed.on("state", () => {
    const now = feed.snapshot;
    document.body.classList.remove("disconnected");
    lost.hidden = true;
    setText(document.getElementById("rig"), now.rig);
    setBadge(state, ...describeState());
    setBadge(broker, now.broker.connected ? "good" : "bad", now.broker.connected ? "Broker" : "Broker lost");
    broker.title = [now.broker.address, now.broker.error].filter(Boolean).join(": ");
    const room = now.disk.full ? "bad" : now.disk.low ? "warn" : "good";
    setBadge(disk, room, now.disk.full ? "Disk full" : `Disk ${quantity(now.disk.free_bytes, "B")} free`);
    const lines = now.alerts.map(sentence);
    if (alerts.textContent !== lines.join("")) fill(alerts, lines.map((line) => h("p.banner.warn", line)));
  });

  feed.on("lost", () => {
    const since = feed.lastHeard ? ` What you see dates from ${clock(feed.lastHeard)}.` : "";
    document.body.classList.add("disconnected");
    lost.hidden = false;
    setText(lost, `Connection lost: ${feed.problem}.${since} Trying again every second.`);
    setBadge(state, ...describeState());
    setBadge(broker, "none", "Broker unknown");
    setBadge(disk, "none", "Disk unknown");
    fill(alerts);
  });
}
