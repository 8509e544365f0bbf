// Beams on the map: the cells of the peer that serves the chosen terminal, tinted by their colour of reuse.

const REUSE = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7"];
const HEXAGON = [0, 1, 2, 3, 4, 5, 0].map((turn) => [Math.cos((turn + 0.5) * TURN / 6) / Math.sqrt(3), Math.sin((turn + 0.5) * TURN / 6) / Math.sqrt(3)]);

/** A function from a place in a layout, in units of the spacing, to the map, as in engine/budget/beam_pointing.py. */
function layoutOnMap(geometry, { moving, spacing, sine, middles }, peer, t) {
  if (!moving) {
    const [east, north] = middles[peer] ?? [0, 0];
    return ([x, y]) => [east + x * spacing, north + y * spacing];
  }
  const { earth, site, groupOf, endS } = geometry.replay, position = geometry.position(peer, t);
  if (!position) return null;
  const { inOrbit } = groupOf[peer], up = inOrbit ? upAt(...geometry.under(position)) : geometry.up(geometry.place(peer, t));
  const radius = earth.radius * Math.sqrt(1 - earth.eccentricity2 * up[2] ** 2) + site.height;
  const height = inOrbit ? Math.hypot(...position) - radius : geometry.place(peer, t)[2], [east, north] = axesAt(up);
  const step = Math.min(0.05, endS / 4), soon = inOrbit && t + step < endS && geometry.position(peer, t + step);
  const [from, to] = soon ? [position, soon] : [(inOrbit && geometry.position(peer, t - step)) || position, position];
  const velocity = [east, north].map((axis) => (dot(axis, to) - dot(axis, from)) / step);
  const heading = Math.hypot(...velocity) > 100 ? Math.atan2(velocity[1], velocity[0]) : 0;
  return ([x, y]) => {
    const off = Math.min(Math.hypot(x, y) * (sine ?? spacing / height), radius / (radius + height)), bearing = heading + Math.atan2(y, x);
    const arc = Math.asin(Math.min(off * (1 + height / radius), 1)) - Math.asin(off);
    return geometry.onMap(up.map((part, axis) => Math.cos(arc) * part + Math.sin(arc) * (Math.cos(bearing) * east[axis] + Math.sin(bearing) * north[axis])));
  };
}

/** `at` turns a place into a point. A terminal without a peer shows the cells that it had last. */
function drawBeams(pen, { replay, geometry, clock: { t, node }, width, height }, at) {
  for (const leg of new Set(replay.links.filter((link) => link.beams).map((link) => link.leg))) {
    const stays = [...replay.staysOf(node, leg, Math.max(t - 10, 0), t)], stay = stays.findLast((each) => each.peer !== NOBODY);
    const beams = stay && replay.links[stay.link].beams, onMap = beams && layoutOnMap(geometry, beams, stay.peer, t);
    if (!onMap) continue;
    beams.grid.forEach(([x, y], beam) => {
      const outline = HEXAGON.map(([dx, dy]) => at(onMap([x + dx, y + dy])));
      if ([width, height].some((most, axis) => outline.every((point) => point[axis] < 0) || outline.every((point) => point[axis] > most))) return;
      const colour = REUSE[beams.colours[beam]], serves = beam === stay.beam && stay === stays.at(-1);
      pen.beginPath();
      trace(pen, outline);
      const across = Math.hypot(outline[0][0] - outline[3][0], outline[0][1] - outline[3][1]);
      const fits = across < 3 * Math.max(width, height); // the tint of a far wider cell would only veil the streets
      if (fits) fill(pen, colour + (serves ? "55" : "1a"));
      stroke(pen, serves ? "#ffffffcc" : "#8fa1b944", serves ? 1.6 : 1);
      if (fits && across > 44) write(pen, `${beam}`, ...at(onMap([x, y])), `${NIGHT.text}99`, "center");
    });
  }
}
