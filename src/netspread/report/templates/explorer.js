// One unit at a time, from figures/explorer.py. Names reach the page only as text, and never reach Plotly,
// which would read their markup.
"use strict";

const INK = "#222222", BLUE = "#0072B2", RED = "#D55E00", GREEN = "#009E73", GREY = "#888888";
const BANDS = [["q0.025", "q0.975", "#D3E8F6", "95% interval"], ["q0.25", "q0.75", "#8FC6EA", "50% interval"]];
const LIMIT = "q0.99";
const RISKS = { undetected: "infected but not yet notified", risk: "infected by the end of the next period" };
const PALEST = [247, 249, 251], DARKEST = [66, 126, 180];
const MOST_LINKS = 5, RECENT = 4, FEWEST_PERIODS_SHOWN = 26, MOST_BARS = 60, MOST_FOUND = 12;
const SPANS = [13, 26, 52, 104, 260];
// Plotly takes a swipe for a zoom, and the page would not scroll.
const HAS_TOUCH = matchMedia("(any-pointer: coarse)").matches;
const LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", ħ: "h", ς: "σ" };

// ---- The data

const FILES = JSON.parse(document.getElementById("files").textContent);

function inflated(packed) {
  const text = atob(packed), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

// It is packed, and waits for the first chart: the page is then smaller, and opens sooner.
let plotly = null;
function loadPlotly() {
  return plotly ??= inflated(FILES["plotly.js"]).then(bytes => {
    document.head.append(element("script", {}, new TextDecoder().decode(bytes)));
  });
}

// Gives each packed grid a function from a unit and a period to its value, or null.
async function unpack(item) {
  if (!item || typeof item !== "object") return;
  if (!item.packed) return Promise.all(Object.values(item).filter(each => typeof each === "object").map(unpack));
  const values = new Float32Array(await inflated(item.packed));
  item.at = (unit, period) => {
    const row = period - item.start, value = row < 0 || row >= item.length ? NaN : values[unit * item.length + row];
    if (!Number.isFinite(value)) return null;
    return Number.isInteger(value) ? value : Number(value.toPrecision(6));
  };
}

const range = (start, stop) => Array.from({ length: stop - start }, (_, k) => start + k);
const sum = values => values.reduce((total, value) => total + (value ?? 0), 0);
const number = value => value.toLocaleString("en", value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
const cases = value => `${number(value)} case${value === 1 ? "" : "s"}`;
const quoted = name => `“\u2068${name}\u2069”`;

// Without accents and punctuation; and once more so that München, Muenchen and Munchen are one, as are Århus and Aarhus.
function spellings(text) {
  const letters = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/./gu, each => LETTERS[each] ?? each);
  const plain = letters.replace(/[\s\p{Pd}.'’]+/gu, " ").trim();
  return [plain, plain.replace(/([aou])e/g, "$1").replace(/aa/g, "a")];
}

function isAlarm(data, unit, period) {
  const limit = data.limits?.levels[LIMIT].at(unit, period) ?? null;
  return limit !== null && data.observed.at(unit, period) > limit;
}

function latestPeriod(data) {
  const hasCount = period => data.ids.some((_, unit) => data.observed.at(unit, period) !== null);
  return range(0, data.observed.length).findLast(hasCount) ?? 0;
}

// A unit's busiest links, where it is the `end` ("source" or "target").
function linksOf(data, unit, end, supported) {
  const links = data.links, other = end === "source" ? "target" : "source";
  return range(0, links?.cases.length ?? 0)
    .filter(k => links[end][k] === unit && links[other][k] !== unit && links.parts[links.part[k]].supported === supported)
    .slice(0, MOST_LINKS)
    .map(k => ({ unit: links[other][k], cases: links.cases[k], network: links.parts[links.part[k]].title }));
}

// The cases of all its links, or null if only the busiest are recorded. Each link has the total of its own part.
function linkTotal(data, unit, end, supported) {
  const links = data.links;
  if (!links.totals[end]) return null;
  const own = range(0, links.cases.length).filter(k => links[end][k] === unit && links.parts[links.part[k]].supported === supported);
  return sum([...new Map(own.map(k => [links.part[k], links.totals[end][k]])).values()]);
}

// ---- Addresses. They hold a unit's id, which outlasts next week's report as its position may not.

const UNIT_ADDRESS = "#unit/";
const datasetAddress = data => `${UNIT_ADDRESS}${encodeURIComponent(data.dataset)}/`;
const address = (data, unit) => datasetAddress(data) + encodeURIComponent(data.ids[unit]);

// Null if the page's address names no unit of this dataset.
function idInAddress(data) {
  if (!location.hash.startsWith(datasetAddress(data))) return null;
  const written = location.hash.slice(datasetAddress(data).length);
  try {
    return decodeURIComponent(written);
  } catch {
    return written;
  }
}

// ---- Pieces of the page

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = text => element("p", { class: "note" }, text);
const unitLink = (data, unit) => element("a", { href: address(data, unit) }, element("bdi", { "data-unit": unit }, data.names[unit]));

function table(caption, rows, total) {
  const line = ([name, ...numbers]) =>
    element("tr", {}, element("td", {}, name), ...numbers.map(text => element("td", { class: "n" }, text)));
  return element("table", {}, element("caption", {}, caption), element("tbody", {}, ...rows.map(line)),
    ...(total ? [element("tfoot", {}, line(total))] : []));
}

// ---- Saving

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function saveRows(name, rows) {
  // As in the result files, text that a spreadsheet would run gets a ' in front.
  const cell = value => typeof value !== "string" ? String(value ?? "")
    : `"${value.replace(/^(?!-\d+$)(?='*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
  const text = rows.map(row => row.map(cell).join(",") + "\n").join("");
  download(`${name.replace(/[^\p{L}\p{N}\p{M}-]+/gu, "_")}.csv`, "\ufeff" + text);
}

// A row for each unit and period. `columns` are functions of the period and the unit.
function save(data, units, name, periods, columns) {
  const all = { time: t => data.times[t], unit: (_, unit) => data.ids[unit], name: (_, unit) => data.names[unit], ...columns };
  if (data.simulated) all.data = () => "simulated";
  const rows = periods.flatMap(t => units.map(unit => Object.values(all).map(column => column(t, unit))));
  saveRows(`${data.dataset}-${name}`, [Object.keys(all), ...rows]);
}

// A cell as shown, but a plain number as one that a spreadsheet reads.
function cellValue(cell) {
  const text = (cell.querySelector("details")?.lastChild ?? cell).textContent;
  if (!cell.matches("td.n")) return text;
  if (text === "–") return null;
  return /^−?\d[\d,]*(\.\d+)?(e[+−]\d+)?$/.test(text) ? Number(text.replaceAll(",", "").replaceAll("−", "-")) : text;
}

// Below the tables in `box`, which are the parts of one.
function offerTable(box, name, simulated) {
  const onclick = () => {
    const line = (row, last) => [...[...row.cells].map(cellValue), ...(simulated ? [last] : [])];
    const rows = [...box.querySelectorAll("tbody tr")].map(row => line(row, "simulated"));
    saveRows(name, [line(box.querySelector("thead tr"), "data"), ...rows]);
  };
  const button = Object.assign(element("button", { type: "button" }, "Save the table"), { onclick });
  (box.querySelector(":scope > details:not(.rest)") ?? box).append(element("p", { class: "save screen" }, button));
}

function offerTables() {
  for (const box of document.querySelectorAll(".table, .explanations")) {
    offerTable(box, box.querySelector(".scroll").getAttribute("aria-label"), Boolean(box.querySelector(".simulated")));
  }
}

function offerSaving(source, onclick) {
  source.replaceChildren(Object.assign(element("button", { type: "button" }, "Save the data"), { onclick }));
}

function offerFiles() {
  for (const source of document.querySelectorAll(".source")) {
    const path = source.dataset.file;
    if (FILES[path]) offerSaving(source, async () => download(path.replaceAll("/", "-"), await inflated(FILES[path])));
  }
}

// ---- Words

function status(data, unit) {
  const { latest, times } = data, count = data.observed.at(unit, latest);
  const limit = data.limits?.levels[LIMIT].at(unit, latest) ?? null;
  const periods = range(0, data.observed.length);
  let text = count === null ? `No count in ${times[latest]}` : `${cases(count)} in ${times[latest]}`;
  if (count !== null && limit !== null) text += `, ${count > limit ? "above" : "not above"} its limit of ${number(limit)}`;
  text += `; ${number(sum(periods.map(t => data.observed.at(unit, t))))} in all.`;
  const alarms = periods.filter(t => isAlarm(data, unit, t));
  if (alarms.length) text += ` ${alarms.length > 1 ? `${alarms.length} alarms, the last` : "One alarm,"} in ${times[alarms.at(-1)]}.`;
  const next = data.observed.length;
  const [median, lower, upper] = ["q0.5", "q0.025", "q0.975"].map(level => data.outlook?.levels[level].at(unit, next) ?? null);
  if (median !== null) text += ` Forecast for ${times[next]}: median ${number(median)} (95% interval ${number(lower)} to ${number(upper)}).`;
  if (median !== null && data.no_better.includes(1)) text += " In the backtest, such forecasts were no better than a flat line.";
  for (const [name, grid] of Object.entries(data.risks)) {
    if (grid.at(unit, 0) !== null) text += ` Probability of being ${RISKS[name]}: ${number(100 * grid.at(unit, 0))}%.`;
  }
  return text;
}

function linkTables(data, unit, supported) {
  const ends = [["target", "Cases that came from other units"], ["source", "Cases that went to other units"]];
  return ends.map(([end, caption]) => {
    const links = linksOf(data, unit, end, supported), total = linkTotal(data, unit, end, supported);
    const rows = links.map(link => {
      const through = data.links.parts.length > 1 ? ` (\u2068${link.network}\u2069)` : "";
      return [element("span", {}, unitLink(data, link.unit), through), cases(link.cases)];
    });
    if (rows.length && total === null) return table(`${caption}: only the busiest links`, rows);
    if (rows.length) {
      const rest = total - sum(links.map(link => link.cases));
      // Less than this is the rounding of the rows, and no link.
      const isLeft = links.length === MOST_LINKS ? rest > 0 : rest > 0.01 * total;
      return table(caption, [...rows, ...(isLeft ? [["all other links", cases(rest)]] : [])], ["in all", cases(total)]);
    }
    const busiest = `no link among the ${data.links.cases.length} busiest, which alone are recorded`;
    return note(`${caption}: ${data.links.of_each_unit ? "no other unit" : busiest}.`);
  });
}

function origins(data, unit) {
  const parts = data.fit?.parts ?? [], whole = sum(parts.map(part => part.totals[unit])), found = [];
  if (parts.length > 1 && whole > 0) {
    const row = ({ label, network, totals }) =>
      [network ? `other units, by ${quoted(network)}` : label, cases(totals[unit]), `${Math.round(100 * totals[unit] / whole)}%`];
    found.push(table("Its fitted cases, by where they came from", parts.map(row), ["in all", cases(whole), "100%"]));
    if (parts.some(part => part.network)) found.push(note("Other units are all that the network links to this one. They need not border on it."));
  }
  if (data.links?.parts.some(part => part.supported)) {
    found.push(...linkTables(data, unit, true));
    if (data.links.warning) found.push(element("p", { class: "note alert" }, data.links.warning));
  }
  if (data.links?.parts.some(part => !part.supported)) {
    const doubt = "Nothing shows that cases follow these links: their network has not passed a placebo test.";
    const summary = element("summary", {}, "Links that the model only assumes");
    found.push(element("details", {}, summary, element("p", { class: "note alert" }, doubt), ...linkTables(data, unit, false)));
  }
  if (found.length) found.push(note(`The cases that ${quoted(data.fit.run)} expects over all fitted periods, which need not add up to those counted. No infection was traced.`));
  else if (data.fit && data.ids.length > 1) found.push(note(`${quoted(data.fit.run)} does not split this unit's cases by where they came from.`));
  return found;
}

// ---- Charts. Each gives its periods, traces and caption, and the columns to save.

function observedTrace(data, unit, periods) {
  const marker = { color: INK, size: periods.length > 150 ? 3.5 : 5 };
  return { name: "observed", y: periods.map(t => data.observed.at(unit, t)), mode: "markers", marker, cliponaxis: false };
}

function fitChart(data, unit) {
  const periods = range(0, data.observed.length), parts = data.fit?.parts ?? [];
  const traces = parts.map(part => {
    const y = periods.map(t => part.values.at(unit, t));
    // Areas are faster to draw than bars, but show only half of the first and the last period.
    const look = periods.length <= MOST_BARS ? { type: "bar", marker: { color: part.colour, line: { width: 0 } } }
      : { stackgroup: "mean", fillcolor: part.colour, line: { width: 0, shape: "hvh", color: part.colour } };
    const customdata = y.map(value => value === null ? "not fitted" : number(value));
    return { name: part.label, y, customdata, hovertemplate: "%{customdata}", ...look };
  });
  const columns = { observed: t => data.observed.at(unit, t) };
  for (const part of parts) columns[part.name] = t => part.values.at(unit, t);
  const caption = data.fit ? `The fitted mean of ${quoted(data.fit.run)}, which has seen these counts.` : "No run has a fit to show.";
  return { periods, traces: [...traces, observedTrace(data, unit, periods)], columns, caption, barmode: "stack" };
}

function forecastChart(data, unit) {
  const sources = [data.limits, data.outlook].filter(Boolean), end = data.observed.length;
  if (!sources.length) return null;
  const first = Math.max(Math.min(sources[0].levels["q0.5"].start, end - FEWEST_PERIODS_SHOWN), 0);
  const periods = range(first, data.times.length);
  const at = (level, t) => (t < end ? data.limits : data.outlook)?.levels[level]?.at(unit, t) ?? null;
  const series = level => periods.map(t => at(level, t));
  // Bars and not areas, which would be filled across periods without a forecast.
  const traces = BANDS.map(([low, high, color, name]) => ({
    type: "bar", name, base: series(low), marker: { color, line: { width: 0 } }, hovertemplate: "%{customdata}",
    y: periods.map(t => at(low, t) === null ? null : at(high, t) - at(low, t)),
    customdata: periods.map(t => at(low, t) === null ? "" : `${number(at(low, t))} to ${number(at(high, t))}`),
  }));
  traces.push({ name: "median", y: series("q0.5"), mode: "lines+markers", marker: { size: 2 }, line: { color: BLUE, width: 1.5, shape: "hvh" } });
  if (data.limits) traces.push({ name: "99% limit", y: series(LIMIT), mode: "lines", line: { color: GREY, width: 1, shape: "hvh" } });
  traces.push(observedTrace(data, unit, periods));
  const alarms = periods.map(t => isAlarm(data, unit, t) ? data.observed.at(unit, t) : null);
  if (alarms.some(Boolean)) traces.push({ name: "alarm", y: alarms, mode: "markers", marker: { color: RED, size: 11, symbol: "triangle-up" } });

  const columns = { observed: t => data.observed.at(unit, t) };
  for (const level of Object.keys(sources[0].levels)) columns[level] = t => at(level, t);
  if (data.limits) columns.alarm = t => at(LIMIT, t) === null || data.observed.at(unit, t) === null ? null : Number(isAlarm(data, unit, t));
  if (data.no_better.length) columns.no_better_than_flat_line = t => t < end ? null : Number(data.no_better.includes(t - end + 1));
  const caption = [
    data.limits && `Past periods are forecast one step ahead by ${quoted(data.limits.run)}.`,
    data.outlook && `After the dotted line comes the outlook of ${quoted(data.outlook.run)}.`,
    data.no_better.length && "Grey: no better than a flat line in the backtest.",
  ].filter(Boolean).join(" ");
  const now = end - first - 0.5, line = { color: GREY, width: 1, dash: "dot" };
  const shapes = data.outlook ? [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line }] : [];
  const shade = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: GREY, opacity: 0.25, line: { width: 0 } };
  shapes.push(...data.no_better.map(step => ({ ...shade, x0: now + step - 1, x1: now + step })));
  return { periods, traces, columns, caption, shapes };
}

// The y axis for the periods between two places on the x axis.
function countAxis(chart, [from, to]) {
  const isPart = trace => chart.barmode === "stack" && trace.name !== "observed";
  const top = k => Math.max(
    sum(chart.traces.filter(isPart).map(trace => trace.y[k])),
    ...chart.traces.map(trace => trace.y[k] + (trace.base?.[k] ?? 0)),
  );
  const highest = Math.max(1, ...range(0, chart.periods.length).filter(k => k > from - 0.5 && k < to + 0.5).map(top));
  return { "yaxis.range": [0, 1.06 * highest], "yaxis.dtick": highest < 6 ? 1 : null };
}

function drawChart(data, unit, box, chart) {
  box.hidden = !chart;
  if (!chart) return;
  const target = box.querySelector(".chart"), x = chart.periods.map(t => data.times[t]);
  const menu = box.querySelector(".period"), whole = [-1, x.length];
  if (!menu.length) {
    const spans = SPANS.filter(span => span < x.length).reverse().map(span => element("option", { value: span }, `the last ${span} periods`));
    menu.append(element("option", { value: "" }, "all periods"), ...spans);
    menu.closest("p").hidden = !spans.length;
  }
  const chosen = () => menu.value ? [x.length - Number(menu.value) - 0.5, x.length] : [...whole];
  const axis = countAxis(chart, chosen());
  const layout = {
    margin: { l: 48, r: 36, t: 8, b: 32 }, font: { family: getComputedStyle(box).fontFamily, size: 14, color: INK },
    dragmode: HAS_TOUCH ? false : "zoom",
    hovermode: "x unified", barmode: chart.barmode ?? "overlay", bargap: 0, shapes: chart.shapes ?? [],
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "reversed" },
    xaxis: { type: "category", range: chosen(), nticks: Math.max(Math.floor(target.clientWidth / 130), 3), tickangle: 0, ticks: "outside", showgrid: false },
    yaxis: { title: { text: data.simulated ? "simulated cases" : "cases" }, range: axis["yaxis.range"], dtick: axis["yaxis.dtick"], fixedrange: true, automargin: true, tickformat: ",~r", hoverformat: "," },
  };
  box.querySelector(".caption").textContent = chart.caption;
  box.querySelector("button").onclick = () => save(data, [unit], `${data.ids[unit]}-${box.className}`, chart.periods, chart.columns);
  Plotly.react(target, chart.traces.map(trace => ({ x, ...trace })), layout, { displayModeBar: false, responsive: true, showTips: false, doubleClick: false });
  menu.onchange = () => Plotly.relayout(target, { "xaxis.range": chosen() });
  for (const event of ["plotly_relayout", "plotly_doubleclick"]) target.removeAllListeners(event);
  target.on("plotly_doubleclick", menu.onchange);
  target.on("plotly_relayout", change => {
    if (Object.keys(change).some(key => key.startsWith("xaxis"))) Plotly.relayout(target, countAxis(chart, target.layout.xaxis.range));
  });
}

// ---- The map

function mapLayers(data) {
  const total = periods => data.ids.map((_, unit) => {
    let total = null;
    for (const t of periods) {
      const count = data.observed.at(unit, t);
      if (count !== null) total += count;
    }
    return total;
  });
  const first = Math.max(data.latest + 1 - RECENT, 0);
  const risks = Object.entries(data.risks).map(([name, grid]) => [`probability: ${RISKS[name]}`, data.ids.map((_, unit) => grid.at(unit, 0))]);
  return [
    ...risks,
    [`cases since ${data.times[first]}`, total(range(first, data.latest + 1))],
    ["all cases", total(range(0, data.observed.length))],
  ];
}

// Draws the map, and gives the function that marks a unit on it, or null for none.
function drawMap(data, box, choose) {
  box.hidden = !data.map;
  if (!data.map) return () => {};
  const { size, outlines, centres } = data.map, layers = mapLayers(data);
  const [svg, menu, readout] = ["svg", "select", ".readout"].map(selector => box.querySelector(selector));
  const radius = Math.min(Math.max(200 / Math.sqrt(data.ids.length), 5), 22);
  const outline = (unit, attributes) => outlines[unit] ? shape("path", { d: outlines[unit], ...attributes })
    : shape("circle", { cx: centres[unit][0], cy: centres[unit][1], r: radius, ...attributes });
  const placed = range(0, data.ids.length).filter(unit => centres[unit]);
  const areas = placed.map(unit => outline(unit, { "data-place": unit }));
  const alarmed = placed.filter(unit => isAlarm(data, unit, data.latest));
  const marks = shape("g", { class: "marks" });
  svg.setAttribute("viewBox", `0 0 ${size[0]} ${size[1]}`);
  svg.append(...areas, marks);

  const colour = share => `rgb(${PALEST.map((pale, k) => Math.round(pale + (DARKEST[k] - pale) * Math.sqrt(share)))})`;
  function paint() {
    const values = layers[menu.selectedIndex][1], most = Math.max(...values.map(Number));
    placed.forEach((unit, k) => areas[k].setAttribute("fill", values[unit] === null ? "#BBBBBB" : colour(values[unit] / (most || 1))));
    box.querySelector(".most").textContent = number(most);
  }
  menu.append(...layers.map(([name]) => element("option", {}, name)));
  box.querySelector(".ramp").style.background = `linear-gradient(to right, ${range(0, 11).map(k => colour(k / 10))})`;
  menu.selectedIndex = Math.max(layers.findIndex(([, values]) => values.some(Boolean)), 0);
  menu.onchange = paint;
  paint();

  const hint = "Click a unit to choose it.";
  readout.textContent = hint;
  svg.onpointerleave = () => { readout.textContent = hint; };
  svg.onpointerover = ({ target }) => {
    if (!target.dataset.place) return;
    const [name, values] = layers[menu.selectedIndex], value = values[target.dataset.place];
    readout.replaceChildren(element("bdi", {}, data.names[target.dataset.place]), ` · ${name}: ${value === null ? "none known" : number(value)}`);
  };
  svg.onclick = ({ target }) => target.dataset.place && choose(Number(target.dataset.place));

  return unit => {
    const arrows = !centres[unit] ? [] : [
      ...linksOf(data, unit, "target", true).map(link => arrow(centres[link.unit], centres[unit], "#B36B00")),
      ...linksOf(data, unit, "source", true).map(link => arrow(centres[unit], centres[link.unit], GREEN)),
    ].filter(Boolean);
    marks.replaceChildren(
      ...alarmed.map(each => outline(each, { stroke: RED, "stroke-width": 2 })),
      ...(centres[unit] ? [outline(unit, { stroke: INK, "stroke-width": 2.5 })] : []),
      ...arrows,
    );
    box.querySelector(".key").textContent = [
      unit !== null && (centres[unit] ? "Black outline: this unit." : "This unit is not on the map."),
      layers.some(([, values]) => values.includes(null)) && "Grey: no value.",
      alarmed.length && `Red outline: above its limit in ${data.times[data.latest]}.`,
      arrows.length && "Arrows: its busiest links, in (brown) and out (green).",
    ].filter(Boolean).join(" ");
  };
}

// It bends to one side, so that the two directions of a link lie apart.
function arrow(from, to, stroke) {
  if (!from || !to || String(from) === String(to)) return null;
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const bend = [from[0] + dx / 2 - dy / 5, from[1] + dy / 2 + dx / 5];
  const heading = Math.atan2(to[1] - bend[1], to[0] - bend[0]);
  const barb = turn => [to[0] - 16 * Math.cos(heading + turn), to[1] - 16 * Math.sin(heading + turn)];
  return shape("path", { d: `M${from}Q${bend} ${to}M${barb(0.45)}L${to}L${barb(-0.45)}`, stroke, "stroke-width": 1.6 });
}

// ---- Putting it together

async function explore(section) {
  const data = JSON.parse(section.querySelector("script").textContent), find = selector => section.querySelector(selector);
  await unpack([data.observed, data.limits, data.outlook, data.risks]);
  data.latest = latestPeriod(data);
  const [search, menu] = [find(".picker input"), find(".picker select")];
  const byName = new Intl.Collator(undefined, { numeric: true }).compare;
  const units = range(0, data.ids.length).sort((a, b) => byName(data.names[a], data.names[b]));
  const keys = data.names.map((name, unit) => [spellings(name), spellings(data.ids[unit])]);
  const mark = drawMap(data, find(".place"), go);
  const article = section.closest("article");
  let followed = null, shown = null, loading = null, canDraw = false;

  // The units that `text` may mean, and the one that it does mean, if any.
  function matching(text) {
    const wanted = spellings(text);
    const having = test => units.filter(unit => keys[unit].some(key => key.some((own, k) => test(own, wanted[k], k))));
    const found = having((own, part) => own.includes(part)), exact = having((own, part, k) => k === 0 && own === part);
    return [found, wanted[0] ? [exact, found].find(each => each.length === 1)?.[0] ?? null : null];
  }

  function list(text) {
    const [found, meant] = matching(text);
    const options = found.map(unit => element("option", { value: unit, dir: "auto" }, data.names[unit]));
    menu.replaceChildren(element("option", { value: "", disabled: "" }, "Choose a unit"), ...options);
    const few = text && found.length > 1 && found.length <= MOST_FOUND ? found : [];
    find(".found").replaceChildren(...few.map(unit => element("li", {}, unitLink(data, unit))));
    find(".matches").textContent = !text ? `All ${units.length} units` : found.length ? `${found.length} found` : "No unit has that name";
    return meant;
  }

  // With null, it shows no unit.
  function show(unit) {
    const isChosen = unit !== null;
    section.classList.toggle("unchosen", !isChosen);
    menu.value = unit ?? "";
    find(".name").hidden = !isChosen;
    find(".name bdi").textContent = data.names[unit] ?? "";
    find(".status").textContent = isChosen ? status(data, unit) : "No unit is chosen.";
    find(".origins").replaceChildren(...(isChosen ? origins(data, unit) : []));
    mark(unit);
    shown = unit;
    drawCharts();
    if (!isChosen) return;
    loading ??= Promise.all([loadPlotly(), unpack(data.fit)]).then(() => {
      canDraw = true;
      drawCharts();
    }).catch(error => giveUp(section, error));
  }

  function drawCharts() {
    const isDrawn = canDraw && shown !== null;
    drawChart(data, shown, find(".forecast"), isDrawn && forecastChart(data, shown));
    drawChart(data, shown, find(".fit"), isDrawn && fitChart(data, shown));
  }

  // Gives the page the address of what it shows. One search is one step back, however many letters it has.
  function record(unit, typed = false) {
    const hash = unit === null ? "" : address(data, unit);
    if (hash === location.hash) return;
    history[history.state?.typed ? "replaceState" : "pushState"]({ typed }, "", hash || location.href.split("#")[0]);
  }

  function go(unit) {
    search.value = "";
    list("");
    show(unit);
    record(unit);
    find(".name").focus({ preventScroll: true });
  }

  function followAddress(scroll) {
    const id = idInAddress(data), unit = data.ids.indexOf(id);
    // Another dataset's unit, or a section, leaves this one as it is: the page would shift under the reader.
    const isElsewhere = location.hash.startsWith(UNIT_ADDRESS) || (location.hash && scroll);
    if (id === null && isElsewhere && find(".status").textContent) return;
    search.value = "";
    list("");
    show(unit >= 0 ? unit : units.length === 1 ? 0 : null);
    if (id !== null && unit < 0) find(".status").textContent = `No unit has the id ${quoted(id)}.`;
    if (id !== null && scroll) section.scrollIntoView();
    if (id !== null) find(".name").focus({ preventScroll: true });
    else if (!scroll) followed?.focus({ preventScroll: true });
  }

  search.oninput = () => {
    const unit = list(search.value.trim());
    show(unit);
    record(unit, true);
  };
  search.onchange = () => history.replaceState({ typed: false }, "");
  menu.onchange = () => {
    show(Number(menu.value));
    record(Number(menu.value));
  };
  addEventListener("hashchange", () => followAddress(isNew));

  for (const name of article.querySelectorAll("[data-unit]")) name.replaceWith(unitLink(data, Number(name.dataset.unit)));
  article.addEventListener("click", event => {
    const name = event.target.closest("a")?.querySelector("[data-unit]");
    if (!name || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (!section.contains(name)) followed = name.parentNode;
    go(Number(name.dataset.unit));
    section.scrollIntoView();
  });

  const saveCounts = () => save(data, units, "counts", range(0, data.observed.length), { count: (t, unit) => data.observed.at(unit, t) });
  article.querySelectorAll("[data-file=counts]").forEach(source => offerSaving(source, saveCounts));

  find(".picker").hidden = units.length < 2;
  find(".waiting").hidden = true;
  find(".view").hidden = false;
  followAddress(true);
}

function giveUp(section, error) {
  Object.assign(section.querySelector(".waiting"), { hidden: false, textContent: `This browser cannot draw single units (${error}).` });
  console.error(error);
}

// Paper is narrower than most screens, and Plotly does not notice.
function fitCharts(width) {
  for (const chart of document.querySelectorAll(":not([hidden]) > .chart.js-plotly-plot")) Plotly.relayout(chart, { width, autosize: !width });
}
addEventListener("beforeprint", () => fitCharts(660));
addEventListener("afterprint", () => fitCharts(null));

// An address that was visited has a state, and Back and Forward then restore the scrolling themselves.
let isNew = false;
history.replaceState({ typed: false }, "");
addEventListener("hashchange", () => {
  isNew = !history.state;
  history.replaceState({ typed: false }, "");
});

(async () => {
  offerFiles();
  offerTables();
  for (const section of document.querySelectorAll(".explorer")) {
    await explore(section).catch(error => giveUp(section, error));
  }
})();
