// What the service says of itself: flags, arrays and export formats. Filled in before a shot is shown.

import { get } from "./api.js";

export const about = {};

export async function loadAbout(signal) {
  if (!about.version) Object.assign(about, await get("about", {}, signal));
}
