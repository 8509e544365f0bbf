// The chosen terminal's samples on each of its links, with thresholds and theory, on the timeline's axis.

const QUANTITIES = [
  { column: "up_fraction", title: "Time up", unit: "%", scale: 100, theory: "availability", exact: "success_probability" },
  { column: "rx_power_dbm", title: "Received power before fading", unit: "dBm" },
  { column: "sinr_db", title: "SINR", unit: "dB" },
  { column: "delay_ms", title: "One-way delay", unit: "ms" },
  { column: "doppler_hz", title: "Doppler shift", unit: "kHz", scale: 0.001 },
];
const CHART_HEIGHT = 112;

class Charts {
  charts = [];

  constructor(replay, clock) {
    Object.assign(this, { replay, clock, element: find("#charts") });
    // A last point repeats the one before, so that the final period has a width.
    this.times = Array.from({ length: replay.periods + 1 }, (_, period) => Math.min(period * replay.periodS, replay.endS));
    this.element.hidden = !replay.terminals.length;
    clock.on("node lane", () => this.#build());
    clock.on("window", () => this.charts.forEach(({ plot }) => plot.setScale("x", { min: clock.from, max: clock.to })));
    clock.on("time window", () => this.#follow());
    new ResizeObserver(() => this.width !== this.element.firstElementChild.clientWidth && this.#build()).observe(this.element);
  }

  #build() {
    const { replay, clock: { node }, element } = this;
    for (const { plot, box } of this.charts) {
      plot.destroy();
      box.remove();
    }
    this.width = element.firstElementChild.clientWidth;
    this.links = [...replay.links.keys()].filter((link) => replay.lanes[link].place.has(node));
    this.keys = new Map();
    this.charts = QUANTITIES.flatMap((quantity) => this.#chart(quantity));
    find("h2", element).textContent = `Signal of ${replay.names[node]}`;
    find(".legend", element).replaceChildren(...[...this.keys].map(([text, [colour, shape]]) => key(colour, text, shape)));
    this.#follow();
  }

  /** Each curve is its values and its look. */
  #curves({ column, scale = 1, theory = column, exact }) {
    const { replay, clock: { node, lane }, times } = this, curves = [], last = replay.periods - 1;
    const paths = exact ? uPlot.paths.stepped({ align: 1 }) : undefined;
    const over = (value) => times.map((_, period) => value(Math.min(period, last))).map((each) => (Number.isFinite(each) ? each * scale : null));
    const add = (text, shape, values, look) => {
      if (!values.some((value) => value !== null)) return;
      this.keys.set(text, [shape === "line" ? look.stroke : INK, shape]);
      curves.push([values, { points: { show: false }, ...look }]);
    };
    for (const link of this.links) {
      const { name, colour, thresholds } = replay.links[link], values = replay.samples(link, node, column);
      if (!values) continue;
      const serving = replay.samples(link, node, "serving"), chances = exact && replay.samples(link, node, exact);
      add(name, "line", over((at) => (serving[at] || exact ? values[at] : NaN)), { stroke: colour, width: exact ? 1.2 : 1.7, paths });
      if (!exact && serving.includes(0)) add("not serving", "thin", over((at) => values[at]), { stroke: `${colour}90`, width: 0.8 });
      add("threshold", "dashed", over(() => thresholds[column] ?? NaN), { stroke: darker(colour), dash: [6, 4] });
      if (chances) add("exact theory", "dark", over((at) => chances[at]), { stroke: darker(colour), width: 1.1, isTheory: true });
      add("stationary theory", "dotted", over(() => replay.lanes[link].theory[theory]), { stroke: darker(colour), width: 2, dash: [2, 4], isTheory: true });
    }
    if (lane.kind !== "link" && exact && lane.place.has(node)) {
      const down = replay.addDown(lane.firstRow + lane.place.get(node), 0, replay.periods * replay.periodS, new Float64Array(replay.periods));
      const share = (at) => Math.max(1 - (down[at] * replay.periodS) / (times[at + 1] - times[at]), 0);
      if (lane.theory[theory] !== undefined) {
        add(lane.name, "line", over(share), { stroke: GREY, width: 1.2, paths });
        add("stationary theory", "dotted", over(() => lane.theory[theory]), { stroke: INK, width: 2, dash: [2, 4], isTheory: true });
      }
    }
    return curves.sort((a, b) => Boolean(a[1].isTheory) - Boolean(b[1].isTheory));
  }

  #chart(quantity) {
    const { clock } = this, curves = this.#curves(quantity);
    if (!curves.length) return [];
    const readout = make("div", { className: "legend" }), playhead = make("div", { className: "playhead" });
    const box = make("div", { className: "chart" }, make("div", { className: "bar" }, make("h3", {}, `${quantity.title} (${quantity.unit})`), readout));
    box.dataset.column = quantity.column;
    this.element.append(box);
    const axis = { font: `11px ${FONT}`, stroke: GREY, grid: { stroke: RULE, width: 1 }, ticks: { show: false }, gap: 4 };
    const ticks = () => clock.ticks(this.width - gutter() - MARGIN);
    const range = (_, least, most) => (least === null ? [0, 1] : quantity.exact ? [Math.min(Math.floor(least / 10) * 10, 90), 100] : uPlot.rangeNum(least, most, 0.08, true));
    const plot = new uPlot({
      width: this.width,
      height: CHART_HEIGHT,
      padding: [7, MARGIN, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 6 }, bind: { dblclick: () => () => clock.show(0, clock.endS) } },
      scales: { x: { time: false, min: clock.from, max: clock.to }, y: { range } },
      axes: [
        { ...axis, size: 20, splits: () => ticks().map(([t]) => t), values: () => ticks().map(([, label]) => label) },
        { ...axis, size: gutter(), space: 22, values: (_, splits) => splits.map((value) => `${+value.toPrecision(6)}`.replace("-", "−")) },
      ],
      series: [{}, ...curves.map(([, look]) => look)],
      hooks: { setSelect: [() => this.#zoomTo(plot)], ready: [() => this.#follow()] },
    }, [this.times, ...curves.map(([values]) => values)], box);
    const timeAt = (event) => plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x");
    plot.over.append(playhead);
    plot.over.addEventListener("click", (event) => clock.seek(timeAt(event)));
    zoomByWheel(plot.over, clock, timeAt);
    return [{ plot, box, readout, playhead, quantity }];
  }

  #zoomTo(plot) {
    const { left, width } = plot.select, from = plot.posToVal(left, "x");
    if (width > 0) this.clock.show(from, plot.posToVal(left + width, "x") - from);
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }

  /** Move the playheads, and read out the sample in force. */
  #follow() {
    const { replay, clock: { t, from, to, node } } = this, period = replay.periodAt(t);
    for (const chart of this.charts) {
      const { column, scale = 1, unit, exact, theory = column } = chart.quantity;
      chart.playhead.hidden = t < from || t > to;
      chart.playhead.style.transform = `translateX(${((t - from) / (to - from)) * (this.width - gutter() - MARGIN)}px)`;
      if (chart.period === period) continue;
      chart.period = period;
      const shown = (value) => (exact ? percent(value) : `${unit.startsWith("dB") ? signed(value, 1) : `${+(value * scale).toPrecision(3)}`.replace("-", "−")} ${unit}`);
      chart.readout.replaceChildren(...this.links.filter((link) => replay.samples(link, node, column)).map((link) => {
        const { name, colour } = replay.links[link], value = replay.samples(link, node, column)[period];
        const expected = [["exact", exact && replay.samples(link, node, exact)?.[period]], ["stationary", replay.lanes[link].theory[theory]]]
          .filter(([, each]) => Number.isFinite(each)).map(([word, each]) => `${word} ${shown(each)}`).join(", ");
        return key(colour, `${name} ${Number.isNaN(value) ? "none" : shown(value)}${expected && ` (${expected})`}`);
      }));
    }
  }
}

const darker = (colour) => `#${colour.slice(1).replace(/../g, (part) => Math.round(0.55 * parseInt(part, 16)).toString(16).padStart(2, "0"))}`;
