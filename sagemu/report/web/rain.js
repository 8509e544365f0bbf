// Rain on the map: a disc for each cell, and a wash for rain that falls everywhere.

const RAIN = "#8f86ff", RAIN_WORDS = "#d6d2ff";

/** `at` turns a place into a point, at `scale` points to the metre. */
function drawRain(pen, { replay, clock: { t }, width, height, scale }, at) {
  for (const { rate, startS, endS, radius, place, velocity } of replay.rain) {
    if (t < startS || t >= endS) continue;
    const words = `rain, ${rate} mm/h`;
    if (radius === null) {
      pen.fillStyle = `${RAIN}14`;
      pen.fillRect(0, 0, width, height);
      write(pen, words, width - 52, 18, RAIN_WORDS, "right");
      continue;
    }
    const centre = at(place.map((part, axis) => part + velocity[axis] * (t - startS))), reach = Math.max(radius * scale, 4);
    disc(pen, centre, reach);
    fill(pen, `${RAIN}44`);
    stroke(pen, `${RAIN}aa`, 1);
    write(pen, words, centre[0], centre[1] - Math.max(reach, 10) - 8, RAIN_WORDS, "center");
  }
}
