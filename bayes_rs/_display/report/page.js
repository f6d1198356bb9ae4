"use strict";

const ROWS = 8;
// Utilities this close, relative to their size, differ only by rounding: in double and in single precision.
const TIE = 8 * Number.EPSILON;
const DRAW_TIE = 2e-7;

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const sliders = [...document.querySelectorAll("input[type=range]")];
const means = unpack(data.means, Float64Array);
const tieOrder = unpack(data.tieOrder, Uint32Array);
// Alternatives that probably miss a constraint.
const excluded = new Set(data.excluded);
const counts = unpack(data.counts, Uint32Array);
const owners = unpack(data.owners, Uint32Array);
const values = unpack(data.values, Float32Array);

function unpack(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Each row's weighted sum, for a table stored row by row.
function weigh(table, weights) {
  const totals = new Float64Array(table.length / weights.length);
  for (let row = 0, at = 0; row < totals.length; row++) {
    for (const weight of weights) totals[row] += weight * table[at++];
  }
  return totals;
}

// The rows that tie for the highest total. `slack` says, given that total, how far below it still counts.
function leaders(totals, slack) {
  const top = totals.reduce((a, b) => Math.max(a, b));
  const least = top - slack(top);
  const rows = [];
  for (let row = 0; row < totals.length; row++) if (totals[row] >= least) rows.push(row);
  return rows;
}

// Each alternative's share of the posterior draws in which it is best. Tied winners share a draw.
function chancesOfBeingBest(weights) {
  const totals = weigh(values, weights);
  const chances = new Float64Array(data.labels.length);
  let start = 0;
  for (const count of counts) {
    if (!count) continue; // Nothing is feasible in this draw.
    const rows = leaders(totals.subarray(start, start + count), (top) => DRAW_TIE * Math.abs(top));
    for (const row of rows) chances[owners[start + row]] += 1 / rows.length / data.draws;
    start += count;
  }
  return chances;
}

function percent(chance) {
  if (!data.draws) return "unknown";
  return chance >= 0.995 ? "over 99%" : chance < 0.005 ? "under 1%" : `${Math.round(100 * chance)}%`;
}

function addRow(body, i, utility, chance) {
  const row = body.insertRow();
  const name = row.appendChild(document.createElement("th"));
  name.scope = "row";
  name.textContent = data.labels[i];
  row.insertCell().textContent = utility;
  const cell = row.insertCell();
  cell.textContent = percent(chance);
  const bar = cell.appendChild(document.createElement("span"));
  bar.className = "bar";
  const filled = bar.appendChild(document.createElement("span"));
  filled.style.width = `${100 * chance}%`;
  filled.style.background = data.colours[i] ?? "#999";
}

function say(before, winner, after, rest) {
  for (const [id, text] of Object.entries({ before, winner, after, rest })) element(id).textContent = text;
}

function update() {
  if (excluded.size === data.labels.length) return;
  if (data.labels.length === 1) return say("There is only ", data.labels[0], ".", "");
  const weights = sliders.length ? sliders.map((slider) => slider.valueAsNumber) : [1];
  const sum = weights.reduce((a, b) => a + b);
  sliders.forEach((slider, j) => {
    const share = `${sum ? +((100 * weights[j]) / sum).toFixed(slider.step < 1 ? 2 : 0) : 0}%`;
    slider.parentNode.querySelector(".share").textContent = share;
    slider.setAttribute("aria-valuetext", `${share} of the weight`);
  });
  const body = element("ranking").tBodies[0];
  body.replaceChildren();
  if (!sum) return say("With no weight on anything, nothing is best. Raise a slider.", "", "", "");

  const totals = weigh(means, weights);
  const chances = chancesOfBeingBest(weights);
  const open = totals.map((total, i) => (excluded.has(i) ? -Infinity : total));
  const tied = leaders(open, () => TIE * totals.reduce((size, total) => Math.max(size, Math.abs(total)), 0));
  // A tie is settled as in Result.best.
  tied.sort((a, b) => tieOrder[a] - tieOrder[b]);
  const byUtility = [...totals.keys()].filter((i) => !excluded.has(i)).sort((a, b) => totals[b] - totals[a]);
  const shown = [...new Set([...tied, ...byUtility])].slice(0, ROWS);
  const spread = (totals[shown[0]] - totals[shown.at(-1)]) / sum;
  const decimals = spread > 1e-12 ? Math.max(0, 1 - Math.floor(Math.log10(spread))) : 2;
  for (const i of shown) addRow(body, i, (totals[i] / sum).toFixed(decimals), chances[i]);

  const others = (count) => `${count.toLocaleString("en")} other${count === 1 ? "" : "s"}`;
  const tie = tied.length > 1 ? `, tied with ${others(tied.length - 1)}` : "";
  const hidden = totals.length - shown.length;
  const remainder = percent(chances.reduce((sum, chance, i) => (shown.includes(i) ? sum : sum + chance), 0));
  say(
    sliders.length ? "With these weights, choose " : "Choose ",
    data.labels[tied[0]],
    `${tie}. Its chance of being best is ${percent(chances[tied[0]])}.`,
    hidden ? `Not shown: ${others(hidden)}, whose chance in all is ${remainder}.` : "",
  );
}

element("weights").addEventListener("input", update);
element("weights").addEventListener("change", update);
// The event comes before the sliders move back.
element("weights").addEventListener("reset", () => setTimeout(update));
update();
