// Single-key shortcuts, which stand back while the user types.

/** `actions` maps a key to a function, until `signal` aborts. */
export function shortcuts(actions, signal) {
  const onKey = (event) => {
    const typing = event.target.closest("input:not([type=checkbox]), textarea, select, dialog");
    const taken = typing || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey;
    if (taken || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  };
  document.addEventListener("keydown", onKey, { signal });
}
