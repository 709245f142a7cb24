// Light or dark: the system's choice until the user makes one.

const system = matchMedia("(prefers-color-scheme: dark)");
const known = new Map();
const COLOURS = 8;

/** A colour of the style sheet, for drawing on a canvas. */
export function colour(name) {
  if (!known.has(name)) {
    known.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return known.get(name);
}

export function seriesColour(index) {
  return `series-${index % COLOURS}`;
}

/** The `order`th colour of those other than `taken`. */
export function otherColour(taken, order) {
  const others = Array.from({ length: COLOURS }, (_, index) => seriesColour(index)).filter((name) => name !== taken);
  return others[order % others.length];
}

// A browser that blocks storage throws on any use of it; the choice then lasts until the page closes.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export function startTheme(toggle) {
  let chosen = withStorage((storage) => storage.getItem("theme"));
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    toggle.textContent = isDark() ? "Light" : "Dark";
    known.clear();
    dispatchEvent(new Event("themechange"));
  };
  toggle.addEventListener("click", () => {
    chosen = isDark() ? "light" : "dark";
    withStorage((storage) => storage.setItem("theme", chosen));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
