// Each view has its own URL, after the #: a path, and its settings as a query.

export function currentRoute() {
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { path: path.split("/").filter(Boolean), query: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const text = String(new URLSearchParams(given)).replaceAll("%2C", ",").replaceAll("%3A", ":");
  return `#/${path}${text && "?"}${text}`;
}

/** Writes settings into the URL of the open view, without reopening it. Null removes one. */
export function remember(settings) {
  const { path, query } = currentRoute();
  history.replaceState(null, "", link(path.join("/"), { ...query, ...settings }));
}
