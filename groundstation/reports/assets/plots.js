// Draws each <figure> from the JSON inside it (see plot.py) as SVG. Text reaches the page through textContent alone.
"use strict";

const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888"]; // Okabe and Ito's
const WIDTH = 1000, LEFT = 76, RIGHT = WIDTH - 12, TOP = 8, BELOW = 40;

function add(parent, tag, attributes = {}, text = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const element = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function unpack({ origin, offsets }) {
  const bytes = Uint8Array.from(atob(offsets), (letter) => letter.charCodeAt(0));
  return Float64Array.from(new Float32Array(bytes.buffer), (offset) => origin + offset);
}

// Views and extents are in an axis's own space: on a logarithmic axis, in decades.
const into = (axis, value) => (axis.log ? Math.log10(value) : value);
const outOf = (axis, place) => (axis.log ? 10 ** place : place);
const titled = (axis) => (axis.unit ? `${axis.label} (${axis.unit})` : axis.label);

function shown(value, step) {
  if (Math.abs(value) < step / 1e3) return "0";
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step) + 1e-9) + 1;
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 1), 16)));
  return Math.abs(rounded) < 1e-4 || (Math.abs(rounded) >= 1e6 && digits < 4) ? rounded.toExponential() : String(rounded);
}

function extent(columns, margin) {
  let low = Infinity, high = -Infinity;
  for (const column of columns) for (const value of column) {
    if (Number.isFinite(value)) { low = Math.min(low, value); high = Math.max(high, value); }
  }
  if (low > high) return [0, 1];
  const pad = high > low ? margin * (high - low) : Math.min(Math.abs(low) / 10 || 0.5, 0.5);
  return [low - pad, high + pad];
}

function ticks(axis, [low, high], count) {
  if (axis.names.length) {
    const every = Math.ceil((high - low) / (1.5 * count));
    return axis.names.map((name, place) => [place, name]).filter(([place]) => place % every === 0);
  }
  const found = [];
  if (axis.log && high - low > 0.9) {
    const every = Math.ceil((high - low) / count);
    for (let decade = Math.floor(low / every) * every; decade <= high; decade += every) {
      for (const lead of high - low < 3 ? [1, 2, 5] : [1]) found.push([decade + Math.log10(lead), shown(lead * 10 ** decade, 10 ** decade)]);
    }
    return found;
  }
  const [from, to] = [outOf(axis, low), outOf(axis, high)], rough = (to - from) / count;
  const step = [1, 2, 5, 10].map((lead) => lead * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  for (let index = 0; index <= count; index++) {
    const value = (Math.ceil(from / step) + index) * step;
    found.push([into(axis, value), shown(value, step)]);
  }
  return found;
}

class Plot {
  constructor(figure) {
    const source = figure.querySelector("script");
    Object.assign(this, JSON.parse(source.textContent), { figure, zoom: {} });
    this.bottom = (this.equal_scales ? 520 : this.linked ? 230 : 340) - BELOW;
    const legend = add(figure, "div", { class: "legend" });
    this.svg = add(figure, "svg", { viewBox: `0 0 ${WIDTH} ${this.bottom + BELOW}`, role: "img" });
    this.svg.setAttribute("aria-label", figure.querySelector("h3").textContent);
    this.reading = add(figure, "div", { class: "reading" });
    source.replaceWith(legend, this.svg, this.reading);
    this.series.forEach((series, index) => this.prepare(series, index, legend));
    this.listen();
  }

  prepare(series, index, legend) {
    for (const [name, column] of Object.entries(series.columns)) {
      series[name] = unpack(column).map((value) => (name === "t_s" ? value : into(name === "x" ? this.x : this.y, value)));
    }
    series.stroke = PALETTE[(series.colour ?? index) % PALETTE.length];
    series.visible = true;
    if (!series.label) return;
    const key = add(legend, "button", { "aria-pressed": true });
    const sample = series.style === "points" ? "M12 5h0" : "M2 5H22";
    add(add(key, "svg"), "path", { class: `curve ${series.style}`, stroke: series.stroke, d: sample });
    add(key, "span", {}, series.label);
    key.onclick = () => {
      key.setAttribute("aria-pressed", (series.visible = !series.visible));
      this.draw();
    };
  }

  whole(name, columns, margin) {
    const axis = this[name];
    if (axis.limits) return axis.limits.map((limit) => into(axis, limit));
    if (axis.names.length) return [-0.5, axis.names.length - 0.5];
    const marked = this.marks.filter((mark) => mark.axis === name).flatMap((mark) => [mark.at, mark.to]);
    return extent([...columns, marked.filter((value) => value !== null).map((value) => into(axis, value))], margin);
  }

  fitView(visible) {
    const margin = this.equal_scales || visible.some((series) => series.style === "points") ? 0.03 : 0;
    let x = this.linked ? time.view : this.zoom.x ?? this.whole("x", visible.map((series) => series.x), margin);
    const inView = (series) => [series.y, series.low ?? [], series.high ?? []].map(
      (column) => column.filter((_, index) => series.x[index] >= x[0] && series.x[index] <= x[1]));
    let y = this.zoom.y ?? this.whole("y", visible.flatMap(inView), 0.06);
    const labelled = this.marks.filter((mark) => mark.axis === "x" && mark.label).length;
    if (!this.y.limits) y = [y[0], y[1] + 0.09 * Math.min(labelled, 3) * (y[1] - y[0])]; // room for the labels
    if (this.equal_scales) {
      const perPixel = Math.max((x[1] - x[0]) / (RIGHT - LEFT), (y[1] - y[0]) / (this.bottom - TOP));
      const widened = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * perPixel * pixels) / 2);
      [x, y] = [widened(x, RIGHT - LEFT), widened(y, this.bottom - TOP)];
    }
    this.view = { x, y };
  }

  pixel(name, place) {
    const [low, high] = this.view[name], share = Math.max(-1e3, Math.min(1e3, (place - low) / (high - low)));
    return name === "x" ? LEFT + share * (RIGHT - LEFT) : this.bottom - share * (this.bottom - TOP);
  }

  place(name, pixel) {
    const [low, high] = this.view[name];
    return low + (high - low) * (name === "x" ? (pixel - LEFT) / (RIGHT - LEFT) : (this.bottom - pixel) / (this.bottom - TOP));
  }

  draw() {
    const visible = this.series.filter((series) => series.visible);
    this.fitView(visible);
    this.svg.replaceChildren();
    this.drawAxes();
    const box = { x: LEFT, y: TOP, width: RIGHT - LEFT, height: this.bottom - TOP };
    const inside = add(this.svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    for (const series of visible) this.drawSeries(inside, series);
    this.drawMarks(inside);
    add(this.svg, "rect", { class: "frame", ...box });
    this.cursor = add(inside, "path", { class: "cursor" });
    this.selection = add(inside, "rect", { class: "selection" });
  }

  drawAxes() {
    const within = (name, count) => ticks(this[name], this.view[name], count).filter(
      ([place]) => place >= this.view[name][0] && place <= this.view[name][1]);
    for (const [place, text] of within("x", Math.abs(this.view.x[1]) > 1e6 ? 6 : 12)) {
      const x = this.pixel("x", place);
      add(this.svg, "path", { class: "grid", d: `M${x} ${TOP}V${this.bottom}` });
      add(this.svg, "text", { x, y: this.bottom + 15, "text-anchor": "middle" }, text);
    }
    for (const [place, text] of within("y", Math.round(this.bottom / 30))) {
      const y = this.pixel("y", place);
      add(this.svg, "path", { class: "grid", d: `M${LEFT} ${y}H${RIGHT}` });
      add(this.svg, "text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, text);
    }
    add(this.svg, "text", { x: (LEFT + RIGHT) / 2, y: this.bottom + 33, "text-anchor": "middle" }, titled(this.x));
    add(this.svg, "text", { transform: `translate(12 ${this.bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, titled(this.y));
  }

  // The unbroken runs of a series that can reach the view, as lists of indices.
  runs(series, column, wanted = () => true) {
    const [low, high] = this.view.x, runs = [[]];
    series.x.forEach((x, index) => {
      const near = [x, series.x[index - 1] ?? x, series.x[index + 1] ?? x];
      const reaches = !near.every((each) => each < low) && !near.every((each) => each > high);
      if (reaches && Number.isFinite(x + column[index]) && wanted(index)) runs.at(-1).push(index);
      else if (runs.at(-1).length) runs.push([]);
    });
    return runs.filter((run) => run.length);
  }

  drawSeries(parent, series) {
    const at = (column) => (index) => `${this.pixel("x", series.x[index]).toFixed(1)} ${this.pixel("y", column[index]).toFixed(1)}`;
    if (series.low) {
      const outline = (run) => `M${[...run.map(at(series.low)), ...run.reverse().map(at(series.high))].join("L")}Z`;
      const runs = this.runs(series, series.low, (index) => Number.isFinite(series.high[index]));
      add(parent, "path", { class: "band", fill: series.stroke, d: runs.map(outline).join("") });
    }
    const curve = (runs, extra) => add(parent, "path", {
      class: `curve ${series.style} ${series.x.length > 100 ? "many" : ""} ${extra}`,
      stroke: series.stroke,
      d: runs.map((run) => `M${run.map(at(series.y)).join(series.style === "points" ? "h0M" : "L")}h0`).join(""),
    });
    if (!series.t_s || time.view === time.whole) return curve(this.runs(series, series.y), "");
    curve(this.runs(series, series.y), "outside");
    curve(this.runs(series, series.y, (index) => series.t_s[index] >= time.view[0] && series.t_s[index] <= time.view[1]), "");
  }

  drawMarks(parent) {
    const rowEnds = []; // labels that would overlap go a row lower
    for (const { axis, at, to, label, tone } of [...this.marks].sort((a, b) => a.at - b.at)) {
      if (at === null) continue;
      const [from, until] = [at, to ?? at].map((value) => this.pixel(axis, into(this[axis], value))).sort((a, b) => a - b);
      const [x1, x2, y1, y2] = axis === "x" ? [from, until, TOP, this.bottom] : [LEFT, RIGHT, from, until];
      if (Number.isNaN(from + until) || x2 < LEFT || x1 > RIGHT) continue;
      if (to === null) add(parent, "line", { class: `mark ${tone}`, x1, x2, y1, y2 });
      else add(parent, "rect", { class: `mark ${tone}`, x: x1, y: y1, width: Math.max(x2 - x1, 1), height: y2 - y1 });
      if (!label) continue;
      const x = Math.min(Math.max(x1, LEFT) + 3, RIGHT - 7 * label.length);
      let row = rowEnds.findIndex((end) => end < x);
      if (row < 0) row = rowEnds.length;
      if (axis === "x") rowEnds[row] = x + 7 * label.length;
      add(parent, "text", { class: `mark ${tone}`, x, y: axis === "x" ? TOP + 13 * (row + 1) : Math.max(y1 - 3, TOP + 12) }, label);
    }
  }

  // Puts the cursor at a place on the x axis (on a track, at a time), and reads each curve there.
  point(place) {
    if (place === null) return this.cursor.removeAttribute("d"), (this.reading.textContent = "");
    const nearest = (column) => column.reduce((best, value, index) => (Math.abs(value - place) < Math.abs(column[best] - place) ? index : best), 0);
    const visible = this.series.filter((series) => series.visible && series.label && series.x.length);
    if (this.equal_scales) {
      const series = visible.find((each) => each.t_s), index = series && nearest(series.t_s);
      if (!series || !Number.isFinite(series.x[index] + series.y[index])) return;
      return this.cursor.setAttribute("d", `M${this.pixel("x", series.x[index])} ${TOP}V${this.bottom}M${LEFT} ${this.pixel("y", series.y[index])}H${RIGHT}`);
    }
    const read = (name, value) => {
      if (this[name].names.length) return this[name].names[Math.round(value)] ?? "";
      const step = this[name].log ? 10 ** value : this.view[name][1] - this.view[name][0];
      return Number.isFinite(value) ? `${shown(outOf(this[name], value), step / 1e3)} ${this[name].unit}` : "–";
    };
    this.cursor.setAttribute("d", `M${this.pixel("x", place)} ${TOP}V${this.bottom}`);
    const values = visible.map((series) => `${series.label}: ${read("y", series.y[nearest(series.x)])}`);
    this.reading.textContent = [read("x", place), ...values].join("  ·  ");
  }

  show(x, y) {
    if (x && x[1] - x[0] < 1e-12 * Math.abs(x[1])) return; // beyond what a double can tell apart
    if (this.linked) return showTime(x ?? time.whole);
    this.zoom = { x, y };
    this.draw();
  }

  listen() {
    const pointer = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    const pointAll = (place) => {
      if (this.linked) timedPlots().forEach((plot) => plot.point(place));
      else if (!this.equal_scales) this.point(place);
    };
    let start = null;
    this.svg.onpointerdown = (event) => {
      start = pointer(event);
      this.svg.setPointerCapture(event.pointerId);
    };
    this.svg.onpointermove = (event) => {
      const now = pointer(event);
      if (!start) return pointAll(now.x < LEFT || now.x > RIGHT ? null : this.place("x", now.x));
      if (event.shiftKey) {
        const moved = (name) => this.view[name].map((end) => end + this.place(name, start[name]) - this.place(name, now[name]));
        this.show(moved("x"), this.equal_scales ? moved("y") : undefined);
        start = now;
        return;
      }
      const [top, bottom] = this.equal_scales ? [Math.min(start.y, now.y), Math.max(start.y, now.y)] : [TOP, this.bottom];
      const box = { x: Math.min(start.x, now.x), width: Math.abs(now.x - start.x), y: top, height: bottom - top };
      for (const [name, value] of Object.entries(box)) this.selection.setAttribute(name, value);
    };
    this.svg.onpointerup = (event) => {
      const now = pointer(event), span = (name) => [start, now].map((each) => this.place(name, each[name])).sort((a, b) => a - b);
      if (start && Math.abs(now.x - start.x) > 4) this.show(span("x"), this.equal_scales ? span("y") : undefined);
      this.svg.onpointercancel();
    };
    this.svg.onpointercancel = () => {
      start = null;
      this.selection.removeAttribute("width");
    };
    this.svg.onpointerleave = () => pointAll(null);
    this.svg.ondblclick = () => this.show();
  }
}

const plots = [...document.querySelectorAll("figure")].map((figure) => new Plot(figure));
const timedPlots = () => plots.filter((plot) => plot.linked || plot.series.some((series) => series.t_s));
const time = { whole: extent(plots.filter((plot) => plot.linked).flatMap((plot) => plot.series.map((series) => series.x)), 0) };
time.view = time.whole;

function showTime(view) {
  time.view = view;
  timedPlots().forEach((plot) => plot.draw());
}

plots.forEach((plot) => plot.draw());
for (const button of document.querySelectorAll("button.zoom")) {
  button.onclick = () => {
    const view = [Math.max(button.dataset.from, time.whole[0]), Math.min(button.dataset.to, time.whole[1])];
    showTime(view[0] < view[1] ? view : time.whole);
    plots.find((plot) => plot.linked)?.figure.scrollIntoView({ behavior: "smooth" });
  };
}
