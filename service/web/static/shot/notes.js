// A shot's notes, tags and conditions. What is typed and not yet saved outlasts a change of view.

import { explain, get, send } from "../api.js";
import { badge, button, card, fill, h } from "../dom.js";
import { clock, sentence, words } from "../format.js";

const CONFLICT = 409;
const TUBE = {
  gas: { label: "Gas", show: String },
  fill_pressure: { label: "Fill pressure", show: (pascals) => `${Number((pascals / 1000).toPrecision(12))} kPa` },
  fill_temperature: { label: "Fill temperature", show: (kelvin) => `${Number(kelvin.toPrecision(12))} K` },
};
// By shot number: {revision, fields}, with only the fields that differ from that revision.
const drafts = new Map();

export function hasDrafts() {
  return drafts.size > 0;
}

export function hasDraft(number) {
  return drafts.has(number);
}

/** `onSaved(conditionsChanged)` follows each save. */
export function notesCard(shot, onSaved) {
  const [form, status, history] = [h("div.form"), h("div", { role: "status" }), h("div")];
  let { notes } = shot;

  function edit(field, value) {
    const draft = drafts.get(shot.shot) ?? { revision: notes.revision, fields: {} };
    draft.fields[field] = value;
    if (value === (fieldsOf(notes)[field] ?? "")) delete draft.fields[field];
    if (Object.keys(draft.fields).length) drafts.set(shot.shot, draft);
    else drafts.delete(shot.shot);
    fill(status, hasDraft(shot.shot) && badge("warn", "Not saved yet"));
  }

  function render() {
    const fields = { ...fieldsOf(notes), ...drafts.get(shot.shot)?.fields };
    fill(form, Object.entries(fields).map(([field, value]) => input(field, value, edit)), conditionAdder(form, edit));
    fill(history, historyOf(notes));
    fill(status, hasDraft(shot.shot) && badge("warn", "Not saved yet"));
  }

  async function save() {
    const draft = drafts.get(shot.shot);
    if (!draft) return;
    const change = changeOf(draft);
    form.inert = true;
    try {
      notes = await send("PATCH", `shots/${shot.shot}/notes`, change);
      drafts.delete(shot.shot);
      render();
      fill(status, badge("good", "Saved"));
      onSaved(Object.keys(change.conditions).length > 0);
    } catch (error) {
      fill(status, badge("bad", `Not saved. ${sentence(explain(error))}`));
      if (error.status === CONFLICT) await showTheirs(draft);
    } finally {
      form.inert = false;
    }
  }

  async function showTheirs(draft) {
    notes = await get(`shots/${shot.shot}/notes`);
    draft.revision = notes.revision;
    render();
    history.firstChild.open = true;
    fill(status, badge("bad", "Not saved: someone else has changed this. Their version is in the history; save again to replace it."));
  }

  form.addEventListener("keydown", (event) => {
    const finished = event.ctrlKey || event.metaKey || event.target.matches("input[data-field]");
    if (event.key === "Enter" && finished) save();
  });
  const discard = button("Discard", () => drafts.delete(shot.shot) && render());
  render();
  return card("Notes", [discard, button("Save", save, { class: "primary" })], status, form, history);
}

/** Every editable field as text. A condition's field is "conditions.NAME". */
function fieldsOf({ text, tags, conditions }) {
  const names = new Set([...Object.keys(TUBE), ...Object.keys(conditions)]);
  const shown = (name) => (Object.hasOwn(conditions, name) ? (tubeEntry(name)?.show ?? String)(conditions[name]) : "");
  return { text, tags: tags.join(", "), ...Object.fromEntries([...names].map((name) => [`conditions.${name}`, shown(name)])) };
}

function tubeEntry(name) {
  return Object.hasOwn(TUBE, name) ? TUBE[name] : null;
}

function conditionOf(field) {
  return field.match(/^conditions\.(.*)$/s)?.[1] ?? null;
}

function changeOf({ revision, fields: { text, tags, ...conditions } }) {
  return {
    revision,
    text,
    tags: tags?.split(",").map((tag) => tag.trim()).filter(Boolean),
    conditions: Object.fromEntries(Object.entries(conditions).map(([field, value]) => [conditionOf(field), value.trim() || null])),
  };
}

function input(field, value, edit) {
  const oninput = (event) => edit(field, event.target.value);
  if (field === "text") return h("textarea", { rows: 3, "aria-label": "Note", placeholder: "What happened in this shot?", oninput }, value);
  const condition = conditionOf(field);
  const label = condition === null ? "Tags" : (tubeEntry(condition)?.label ?? condition);
  const placeholder = condition === null ? "with commas between" : tubeEntry(condition) && "as in the rig";
  return h("label", h("span", label), h("input", { value, placeholder, "data-field": field, oninput }));
}

function conditionAdder(form, edit) {
  const name = h("input", { "aria-label": "Name of a new condition", placeholder: "Another condition" });
  const add = () => {
    const field = `conditions.${name.value.trim()}`;
    if (!name.value.trim()) return name.focus();
    const find = () => [...form.querySelectorAll("[data-field]")].find((each) => each.dataset.field === field);
    if (!find()) row.before(input(field, "", edit));
    name.value = "";
    find().focus();
  };
  name.addEventListener("keydown", (event) => event.key === "Enter" && add());
  const row = h("div.fields", name, button("Add", add));
  return row;
}

function historyOf({ history }) {
  const change = ([field, value]) => h("p", h("span.muted", `${words(conditionOf(field) ?? field)}: `), String(value ?? "removed"));
  const entry = ({ time, author, changes }) =>
    h("li", h("strong", [clock(time), author].filter(Boolean).join(" · ")), Object.entries(changes).map(change));
  return history.length > 0 && h("details", h("summary", `History (${history.length})`), h("ol.history", history.toReversed().map(entry)));
}
