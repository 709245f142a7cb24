// The service's state in large, and the buttons that change it.

import { explain, send } from "../api.js";
import { badge, button, h, setBadge, setText, toast } from "../dom.js";
import { feed } from "../feed.js";
import { age, quantity, sentence } from "../format.js";
import { describeState } from "../status.js";

export function controls(signal) {
  const state = badge("none", "Connecting");
  const explanation = h("p.muted");
  const buffer = h("span.muted");
  const seconds = h("input.short", { type: "number", min: 0, step: "any", value: 1, "aria-label": "Seconds to capture" });
  const arm = command("Arm", () => send("POST", feed.snapshot.armed ? "disarm" : "arm"));
  const trigger = command("Trigger now", async () => {
    await send("POST", "trigger");
    toast("good", "Triggered.");
  });
  const capture = command("Capture the last", async () => {
    const { shot } = await send("POST", "capture", { last: Number(seconds.value) });
    toast("good", `Captured as shot ${shot}. `, h("a", { href: `#/shot/${shot}` }, "Open it"));
  });
  const buttons = h("fieldset.commands", { disabled: true }, arm, trigger, h("span.joined", capture, seconds, "s"));

  function update() {
    const [level, name, text] = describeState();
    setBadge(state, level, name);
    setText(explanation, text);
    buttons.disabled = feed.problem !== null;
    if (feed.problem) return;
    const { armed, disk, lag_seconds: lag, refused_frames: refused } = feed.snapshot;
    setText(arm, armed ? "Disarm" : "Arm");
    arm.classList.toggle("primary", !armed);
    const remarks = [`Buffer holds ${age(disk.buffer_seconds)}`, lag > 0.5 && `lag ${quantity(lag, "s", 2)}`];
    setText(buffer, [...remarks, refused && `${refused} frames refused`].filter(Boolean).join(" · "));
  }

  feed.on("state", update, signal);
  feed.on("lost", update, signal);
  if (feed.snapshot) update();
  return h("section.card.state", state, explanation, buffer, buttons);
}

// A second press while the first is under way would make a second shot.
function command(label, act) {
  const element = button(label, async () => {
    if (element.getAttribute("aria-busy") === "true") return;
    element.setAttribute("aria-busy", "true");
    await act().catch((error) => toast("bad", sentence(explain(error))));
    element.setAttribute("aria-busy", "false");
  });
  return element;
}
