// Small things that every view uses. The scripts are joined into one module, in the order given in page.py.
// Names from users' files reach the page only as text nodes or as text on a canvas, never as markup.

const FONT = getComputedStyle(document.body).fontFamily;
const INK = "#1b2430", GREY = "#5f6b7a", RULE = "#e7ebf0", OUTAGE = "#a50f15";
const NIGHT = { ground: "#101c2e", rule: "#1b2a41", faint: "#51637d", text: "#a3b3c8", bright: "#ffffff", outage: "#ff5c6c" };
const TURN = 2 * Math.PI, DEGREE = Math.PI / 180;

const find = (selector, within = document) => within.querySelector(selector);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const counted = (number) => number.toLocaleString("en-US");
const inWords = (name) => name.replaceAll("_", " ");

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** An entry of a legend. The shape is a class of replay.css. */
function key(colour, text, shape = "") {
  const swatch = make("i", { className: shape });
  swatch.style.color = colour;
  return make("span", {}, swatch, text);
}

/** The first index from `low` to `high` at which `isPast` holds, or `high`. */
function firstWhere(low, high, isPast) {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function spoken(seconds) {
  const [unit, size] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, each]) => seconds >= 2 * each)
    ?? (seconds > 0 && seconds < 0.9995 ? ["ms", 0.001] : ["s", 1]);
  return `${+(seconds / size).toPrecision(3)} ${unit}`;
}

/** Never 100% for something that was ever down. */
const percent = (share, digits = 1) => `${(share < 1 ? Math.min(100 * share, 100 - 10 ** -digits) : 100).toFixed(digits)}%`;
const signed = (value, digits) => value.toFixed(digits).replace("-", "−");

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => step >= least);
}

function showTip(event, text) {
  const tip = find("#tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${clamp(event.clientX + 12, 0, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}
