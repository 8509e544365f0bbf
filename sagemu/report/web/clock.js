// The one state that all views follow: the time, the window of the timeline, and the chosen terminal and lane.

const TICK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const PLAYS_FOR_S = 60;

class Clock {
  t = 0;
  playing = false;
  #listeners = [];
  #changed = new Set();
  #requested = false;
  #lastFrameMs = null;

  constructor({ startMs, endS, slotS, lanes, mainLane }) {
    Object.assign(this, { startMs, endS, slotS, from: 0, to: endS, lane: lanes[mainLane] });
    this.node = this.lane.nodes[0] ?? -1;
    this.speed = roundStep(Math.max(endS / PLAYS_FOR_S, Math.min(endS / 10, 1)));
  }

  /** Call `listener` once in each frame in which any of the topics changed: time, window, node, lane, playing. */
  on(topics, listener) {
    this.#listeners.push([topics.split(" "), listener]);
    this.#tell(...topics.split(" "));
  }

  seek(t) {
    this.t = clamp(t, 0, this.endS);
    const span = this.to - this.from;
    if (this.t < this.from || this.t > this.to) this.show(this.t - span * (this.playing ? 0.02 : 0.5), span);
    this.#tell("time");
  }

  show(from, span) {
    span = clamp(span, Math.min(10 * this.slotS, this.endS), this.endS);
    this.from = clamp(from, 0, this.endS - span);
    this.to = Math.min(this.from + span, this.endS);
    this.#tell("window");
  }

  zoom(factor, about = clamp(this.t, this.from, this.to)) {
    const before = this.to - this.from, span = Math.max(before / factor, 10 * this.slotS);
    this.show(about - ((about - this.from) * span) / before, span);
  }

  choose(node, lane = this.lane) {
    if (node !== this.node) this.#tell("node");
    if (lane !== this.lane) this.#tell("lane");
    Object.assign(this, { node, lane });
  }

  play(playing = !this.playing) {
    if (playing && this.t >= this.endS) this.seek(0);
    this.playing = playing;
    this.#lastFrameMs = null;
    this.#tell("playing");
  }

  /** The time of day, UTC. */
  utc(t, decimals = 3) {
    return this.#iso(t).slice(11, decimals ? 20 + decimals : 19);
  }

  date(t) {
    return this.#iso(t).slice(0, 10);
  }

  /** Round times of day within the window, each with its label, for an axis of this many pixels. */
  ticks(width) {
    const least = ((this.to - this.from) * 90) / Math.max(width, 90);
    const step = least < 0.5 ? Math.max(roundStep(least), 0.001)
      : TICK_STEPS_S.find((each) => each >= least) ?? 86400 * Math.ceil(least / 86400);
    const offset = (this.startMs % (step * 1000)) / 1000, decimals = Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0);
    const ticks = [];
    for (let index = Math.ceil((this.from + offset) / step - 1e-9); index * step - offset <= this.to; index++) {
      const t = index * step - offset, time = this.utc(t, decimals);
      ticks.push([t, step >= 3600 && time === "00:00:00" ? this.date(t) : step >= 60 ? time.slice(0, 5) : time]);
    }
    return ticks;
  }

  #iso(t) {
    return new Date(Math.round(this.startMs + t * 1000)).toISOString();
  }

  #tell(...topics) {
    for (const topic of topics) this.#changed.add(topic);
    if (!this.#requested) requestAnimationFrame((nowMs) => this.#frame(nowMs));
    this.#requested = true;
  }

  #frame(nowMs) {
    if (this.playing) {
      this.seek(this.t + (this.speed * Math.min(nowMs - (this.#lastFrameMs ?? nowMs), 1000)) / 1000);
      this.#lastFrameMs = nowMs;
      if (this.t >= this.endS) this.play(false);
    }
    const changed = this.#changed;
    this.#changed = new Set();
    this.#requested = false;
    if (this.playing) this.#tell("time");
    for (const [topics, listener] of this.#listeners) if (topics.some((topic) => changed.has(topic))) listener();
  }
}
