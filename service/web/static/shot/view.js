// One shot: its verdict, and under it the traces, the shock analysis or the details.

import { fill, h } from "../dom.js";
import { sentence } from "../format.js";
import { currentRoute } from "../router.js";
import { remarksCard, tableCard, verdictTiles } from "./digest.js";
import { heading } from "./heading.js";
import { followShot } from "./loading.js";
import { hasDraft, notesCard } from "./notes.js";
import { shockCards } from "./shock.js";
import { traces } from "./traces.js";

export function openShot(root, { path: [, which = "latest", tab], query }, signal) {
  function show({ shot, problem }, alive) {
    document.title = `${shot ? `Shot ${shot.shot}` : "Shot"} · shockflux`;
    if (!shot) {
      fill(root, problem ? h("p.banner.bad", sentence(problem)) : h("p.empty", "No shot yet. The next appears here by itself."));
      return;
    }
    // The conditions decide the shock analysis, and so the verdict.
    const notes = () => notesCard(shot, (conditionsChanged) => conditionsChanged && refresh());
    const body = tab === "shock" ? shockTab : tab === "details" ? detailsTab : tracesTab;
    fill(root, heading(shot, alive), verdictTiles(shot), body(shot, notes, alive));
  }

  // A new shot must not pull the page from under someone who is writing a note.
  function holdOn(number) {
    if (hasDraft(number)) history.replaceState(null, "", location.hash.replace(/^#\/?shot(\/latest)?/, `#/shot/${number}`));
    return hasDraft(number);
  }

  root.className = "stack";
  const refresh = followShot(which, query.reduction, { show, holdOn }, signal);
}

function columns(main, side) {
  return h("div.columns", h("div.stack", main), h("div.stack", side));
}

function tracesTab(shot, notes, signal) {
  const { main, side } = traces(shot, currentRoute().query, signal);
  return columns([main, tableCard(shot, "results"), remarksCard(shot)], [side, notes()]);
}

function shockTab(shot, notes, signal) {
  const { main, side } = shockCards(shot, signal);
  return columns(main, [side, notes()]);
}

function detailsTab(shot, notes) {
  const tables = ["results", "budget", "channels"].map((name) => tableCard(shot, name));
  return columns([tables, remarksCard(shot)], [tableCard(shot, "conditions"), tableCard(shot, "provenance"), notes()]);
}
