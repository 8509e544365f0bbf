// The controls of the clock: the bar at the top, the keyboard, and the moment in the address.

const SPEEDS = [0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10000];

function startTransport(replay, clock) {
  const [play, scrub, speed, terminal, lane] = ["play", "scrub", "speed", "terminal", "lane"].map((id) => find(`#${id}`));
  const speeds = SPEEDS.filter((each) => each >= replay.slotS && each <= replay.endS / 2);
  speed.append(...[...new Set([...speeds, clock.speed])].sort((a, b) => a - b).map((each) => new Option(`${each}×`, each)));
  terminal.append(...replay.terminals.map((node) => new Option(replay.names[node], node)));
  lane.append(...replay.lanes.map((each, index) => new Option(each.name, index)));
  terminal.parentNode.hidden = !replay.terminals.length;
  speed.value = clock.speed;
  scrub.max = replay.endS;

  play.onclick = () => clock.play();
  scrub.oninput = () => clock.seek(+scrub.value);
  speed.onchange = () => (clock.speed = +speed.value);
  terminal.onchange = () => clock.choose(+terminal.value, replay.laneFor(+terminal.value, clock.lane));
  lane.onchange = () => {
    const chosen = replay.lanes[lane.value];
    clock.choose(chosen.place.has(clock.node) ? clock.node : chosen.nodes[0] ?? clock.node, chosen);
  };

  clock.on("time", () => {
    scrub.value = clock.t;
    scrub.ariaValueText = find("#utc").value = `${clock.utc(clock.t)} UTC`;
    find("#elapsed").value = `${clock.date(clock.t)} · ${clock.t.toFixed(3)} s`;
  });
  clock.on("playing", () => {
    play.classList.toggle("playing", clock.playing);
    play.ariaLabel = clock.playing ? "Pause" : "Play";
  });
  clock.on("node lane", () => ([terminal.value, lane.value] = [clock.node, replay.lanes.indexOf(clock.lane)]));
  startOverview(replay, clock);
  startAddress(replay, clock);
}

/** Behind the scrubber: the share of terminals that are down, and the timeline's window. */
function startOverview(replay, clock) {
  const canvas = find("#overview");
  let shares = [], sharesOf = null;
  const draw = () => {
    const pen = penFor(canvas), { clientWidth: width, clientHeight: height } = canvas, parts = Math.ceil(width / 3);
    if (sharesOf !== clock.lane || shares.length !== parts) {
      [shares, sharesOf] = [new Float64Array(parts), clock.lane];
      clock.lane.nodes.forEach((_, place) => replay.addDown(clock.lane.firstRow + place, 0, replay.endS, shares));
    }
    const most = Math.max(...shares), inner = width - 4, scale = inner / replay.endS;
    pen.fillStyle = "#27405f";
    if (clock.to - clock.from < replay.endS) pen.fillRect(2 + clock.from * scale, 0, Math.max((clock.to - clock.from) * scale, 2), height);
    pen.fillStyle = `${NIGHT.outage}b0`;
    shares.forEach((share, part) => share > 0 && pen.fillRect(2 + (part * inner) / parts, height, 2, -1 - (share / most) * (height - 8)));
    canvas.parentNode.title = most ? `Time down on ${clock.lane.name}, over all terminals. The tallest bar is ${percent(most / clock.lane.nodes.length)}.` : "";
  };
  clock.on("lane window", draw);
  new ResizeObserver(draw).observe(canvas);
}

/** The address names the moment and the terminal, so that a link leads back to them. */
function startAddress(replay, clock) {
  const go = ({ t, node: name, link }) => {
    const lane = replay.lanes.find((each) => each.name === link) ?? clock.lane;
    const node = replay.terminals.find((each) => replay.names[each] === name) ?? lane.nodes[0] ?? clock.node;
    clock.choose(node, replay.laneFor(node, lane));
    if (Number.isFinite(+t)) clock.seek(+t);
  };
  const follow = () => location.hash && go(Object.fromEntries(new URLSearchParams(location.hash.slice(1))));
  follow();
  addEventListener("hashchange", follow);
  for (const tile of document.querySelectorAll("button.tile")) {
    tile.onclick = () => {
      clock.play(false);
      go({ ...tile.dataset, link: replay.lanes[replay.mainLane].name });
    };
  }
  let timer, isFirst = true;
  clock.on("time node lane playing", () => {
    clearTimeout(timer);
    // A page inside a frame may not be allowed to change its address.
    if (!isFirst && !clock.playing && top === self) {
      const moment = new URLSearchParams({ t: +clock.t.toFixed(6), node: replay.names[clock.node] ?? "", link: clock.lane.name });
      timer = setTimeout(() => history.replaceState(null, "", `#${moment}`), 400);
    }
    isFirst = false;
  });
}

function startKeyboard(clock, timeline, events) {
  const step = (sign) => (event) => clock.seek(clock.t + sign * (event.shiftKey ? clock.slotS : (clock.to - clock.from) / 100));
  const faster = (by) => () => {
    const speed = find("#speed");
    speed.selectedIndex = clamp(speed.selectedIndex + by, 0, speed.length - 1);
    clock.speed = +speed.value;
  };
  const actions = new Map(Object.entries({
    " ": () => clock.play(),
    arrowleft: step(-1), arrowright: step(1),
    home: () => clock.seek(0), end: () => clock.seek(clock.endS),
    "[": faster(-1), "]": faster(1),
    p: () => events.step(-1), n: () => events.step(1),
    k: () => timeline.step(-1), j: () => timeline.step(1),
    "+": () => clock.zoom(2), "=": () => clock.zoom(2), "-": () => clock.zoom(0.5), 0: () => clock.show(0, clock.endS),
    "/": () => find("#search").focus(),
  }));
  addEventListener("keydown", (event) => {
    const action = actions.get(event.key?.toLowerCase());
    const isTaken = event.target.matches?.(event.key === " " ? "button, select, summary, input:not(#scrub)" : "select, #search, .scrolls");
    if (!action || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event);
  });
}
