// Turns fetched traces into chart layers. `loaded` is a list of {source, arrays, theories}.

import { about } from "../about.js";

const DEVIATIONS = 2;
const THEORY_DASHES = [[7, 4], [2, 3], [10, 3, 2, 3]];

export function traceLayers(loaded, name) {
  const holding = loaded.filter(({ arrays }) => arrays[name]);
  return holding.map(({ source: { colour, dash, overlay, label }, arrays: { [name]: trace } }) => {
    return { kind: "trace", ...trace, colour, dash, label, faint: overlay, samples: trace.perBin === 1 };
  });
}

export function uncertaintyLayers(loaded) {
  const own = loaded.filter(({ source, arrays }) => !source.overlay && arrays.uncertainty && arrays.heat_flux);
  return own.map(({ source, arrays: { heat_flux: flux, uncertainty } }) => {
    const widened = (side, sign) =>
      side.map((value, i) => (value == null ? null : value + sign * DEVIATIONS * uncertainty.high[i]));
    return { kind: "band", colour: source.colour, x: flux.x, low: widened(flux.low, -1), high: widened(flux.high, 1) };
  });
}

/** Theory is infinite at the shock, so it has no say in the scale. */
export function theoryLayers(loaded) {
  const curves = loaded.flatMap(({ theories }) => theories ?? []);
  const names = [...new Set(curves.map(({ name }) => name))];
  return curves.map((curve) => {
    const dash = THEORY_DASHES[names.indexOf(curve.name) % THEORY_DASHES.length];
    return { kind: "trace", ...curve, label: curve.name, colour: "text", dash, width: 1.3, unscaled: true };
  });
}

/** Shades what is flagged in any source. If `titled`, lanes say whose it is and t_h is marked. */
export function flagLayers(loaded, titled) {
  const flagged = loaded.filter(({ arrays }) => arrays.flags);
  const grave = about.flags.filter((flag) => flag.invalidates).reduce((mask, flag) => mask | flag.bit, 0);
  const stretches = (mask) => flagged.map(({ arrays }) => flaggedStretches(arrays.flags, mask));
  const shades = (each, style) =>
    merged(each.flat()).map(({ from, to, bits }) => {
      const what = flagsIn(bits).map(({ title }) => title).join(", ");
      const whose = flagged.filter((_, i) => each[i].some((own) => own.from >= from && own.to <= to));
      const names = whose.map(({ source }) => source).filter((one) => !one.overlay || !whose.some(({ source }) => source.label === one.name));
      const labels = whose.length < flagged.length ? [`${what}: ${names.map(({ label }) => label).join(", ")}`, what] : [what];
      return { kind: "shade", from, to, labels: titled ? labels : [], ...style };
    });
  const layers = [...shades(stretches(~grave), { colour: "warn" }), ...shades(stretches(grave), { colour: "bad", hatched: true })];
  if (!titled) return layers;
  const lanes = stretches(grave).flatMap((own, row) =>
    own.map(({ from, to }) => ({ kind: "lane", from, to, row, colour: flagged[row].source.colour })),
  );
  return [...layers, ...lanes, ...warmThroughMarks(loaded)];
}

export function flagsIn(bits) {
  return about.flags.filter(({ bit }) => bits & bit);
}

function warmThroughMarks(loaded) {
  const sources = loaded.map(({ source }) => source);
  return sources
    .filter(({ overlay, summary }) => !overlay && summary?.warm_through_s != null)
    .map(({ summary, shift, colour, name }) => {
      return { kind: "mark", at: summary.warm_through_s - shift, colour, dash: [4, 3], label: `tₕ ${name}` };
    });
}

function flaggedStretches({ from, to, high }, mask) {
  const bins = high.map((bits, i) => ({ from: from[i], to: to[i], bits: bits & mask }));
  return merged(bins.filter(({ bits }) => bits));
}

function merged(stretches) {
  const joined = [];
  for (const next of stretches.toSorted((a, b) => a.from - b.from)) {
    const last = joined.at(-1);
    if (last && next.from <= last.to) Object.assign(last, { to: Math.max(last.to, next.to), bits: last.bits | next.bits });
    else joined.push({ ...next });
  }
  return joined;
}
