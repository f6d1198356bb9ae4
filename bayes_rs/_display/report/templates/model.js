// From the reader's answers, weights and limits to a recommendation. Tables are stored row by row.

const ROWS = 10;
// Utilities this close, relative to their size, differ only by rounding: in double and in single precision.
const TIE = 8 * Number.EPSILON;
const DRAW_TIE = 2e-7;
// A question is not worth asking if one answer is less likely than this.
const OBVIOUS = 0.02;
const CANDIDATES = 30;
// One answer may settle the choice but says little about the weights, so up to this many questions also use losers.
const FEW = 3;
// Multiplications that one search for candidates may take.
const WORK = 2e7;

const data = JSON.parse(document.getElementById("data").textContent);
const { attributes, labels, limits } = data;
const everyone = [...labels.keys()];
const size = attributes.length;
const estimates = unpackEstimates(data.estimates);
const bounded = data.bounded && unpackEstimates(data.bounded);
const observed = unpack(data.observed, Float64Array);
const averages = attributes.map((attribute) => unpack(attribute.averages, Float64Array));
const utility = estimates.means.map((mean, at) => (mean - attributes[at % size].origin) * attributes[at % size].slope);
const tieOrder = unpack(data.tieOrder, Uint32Array);
const points = unpack(data.weights.points, Float32Array);
const priorMass = Float64Array.from(unpack(data.weights.probabilities, Float32Array));
const startFeasible = bounded ? unpack(data.feasible, Float64Array) : new Float64Array(labels.length).fill(1);
const startMet = unpack(data.met, Float64Array);
const counts = unpack(data.draws.counts, Uint32Array);
const owners = unpack(data.draws.owners, Uint32Array);
const values = unpack(data.draws.values, Float32Array);
const needs = unpack(data.draws.needs, Uint8Array);
const allNeeds = unpack(data.draws.allNeeds, Uint8Array);

function unpack(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

function unpackEstimates(packed) {
  const [means, offsets] = [unpack(packed.means, Float64Array), unpack(packed.offsets, Float32Array)];
  const interval = (i, j) => {
    const at = i * packed.widest.length + j;
    return [offsets[2 * at], 0, offsets[2 * at + 1]].map((offset) => means[at] + offset * packed.widest[j]);
  };
  return { means, interval };
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const rowOf = (table, i) => table.subarray(i * size, (i + 1) * size);

function weigh(table, row, weights) {
  let total = 0;
  for (let j = 0; j < size; j++) total += weights[j] * table[row * size + j];
  return total;
}

// Abramowitz and Stegun's formula 26.2.17, which is good to 1e-7.
function normalCdf(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const series = t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  const tail = (series * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
  return z > 0 ? 1 - tail : tail;
}

// The probability of each of the study's weight vectors after `answers`, with the study's model of an answer.
function massAfter(answers) {
  const { noise, lapse } = data.weights;
  const mass = priorMass.slice();
  for (const [preferred, other] of answers) {
    const margin = rowOf(utility, preferred).map((value, j) => value - utility[other * size + j]);
    const stakes = margin.map(Math.abs);
    for (let p = 0; p < mass.length; p++) {
      mass[p] *=
        lapse + (1 - 2 * lapse) * normalCdf(weigh(points, p, margin) / (weigh(points, p, stakes) || 1) / noise);
    }
  }
  const total = sum(mass);
  return mass.map((each) => each / total);
}

// `count` weight vectors, each as often as its probability asks.
function resample(mass, count) {
  const chosen = [];
  for (let p = 0, reached = mass[0]; chosen.length < count;) {
    if (reached * count > chosen.length + 0.5 || p === mass.length - 1) chosen.push(rowOf(points, p));
    else reached += mass[++p];
  }
  return chosen;
}

function meets(table, row, stops) {
  for (let c = 0; c < stops.length; c++) if (table[row * stops.length + c] > stops[c]) return false;
  return true;
}

// Each alternative's chance of meeting all limits, and a function for its chance of meeting one.
function feasibility(stops) {
  const moved = stops.map((stop, c) => stop !== limits[c].start);
  const draws = allNeeds.length / labels.length / limits.length;
  const share = (holds) => {
    let count = 0;
    for (let draw = 0; draw < draws; draw++) count += holds(draw * labels.length);
    return count / draws;
  };
  const all = (i) => share((first) => meets(allNeeds, first + i, stops));
  const one = (i, c) => share((first) => allNeeds[(first + i) * limits.length + c] <= stops[c]);
  return {
    feasible: moved.includes(true) ? Float64Array.from(everyone, all) : startFeasible,
    met: (i, c) => (moved[c] ? one(i, c) : startMet[i * limits.length + c]),
  };
}

// Each alternative's share of the posterior draws in which it is the best feasible one. Tied winners share a draw.
// Also, in rising order, how far `choice` trails that one: infinitely where it misses a limit, or the draw lacks it.
function judgeDraws(weightsOfDraw, stops, choice) {
  const chances = new Float64Array(labels.length).fill(counts.length ? 0 : NaN);
  const shortfalls = new Float64Array(counts.length).fill(Infinity);
  const totals = new Float64Array(owners.length);
  let start = 0;
  counts.forEach((count, draw) => {
    const weights = weightsOfDraw(draw);
    const winners = [];
    let top = -Infinity;
    for (let row = start; row < start + count; row++) {
      totals[row] = meets(needs, row, stops) ? weigh(values, row, weights) : NaN;
      if (totals[row] > top) top = totals[row];
    }
    for (let row = start; row < start + count; row++) {
      const wins = totals[row] >= top - DRAW_TIE * Math.abs(top);
      if (wins) winners.push(row);
      if (owners[row] === choice && !Number.isNaN(totals[row]))
        shortfalls[draw] = wins ? 0 : ((top - totals[row]) * data.draws.unit) / sum(weights);
    }
    for (const row of winners) chances[owners[row]] += 1 / winners.length / counts.length;
    start += count;
  });
  return { chances, shortfalls: shortfalls.sort() };
}

// As in assurance.py: the tolerance in an attribute's units, and the chance of trailing by no more.
function assure(shortfalls, weights) {
  const within = (tolerance) => shortfalls.filter((each) => each <= tolerance).length / shortfalls.length;
  const j = data.yardsticks.find((k) => weights[k] > 0);
  const worth = (weights[j] / sum(weights)) * Math.abs(attributes[j].slope);
  let by = (data.tolerance ?? 0) / worth;
  if (data.tolerance === null && !data.isBlind && within(0) < data.enough) {
    const finite = shortfalls.filter(Number.isFinite);
    const among = finite.length >= data.level * shortfalls.length ? shortfalls : finite;
    by = (finite[Math.ceil(data.level * among.length) - 1] ?? 0) / worth;
    const step = 10 ** (Math.floor(Math.log10(by)) - 1);
    by &&= Math.ceil(by / step) * step;
  }
  return { chance: within(by * worth * (1 + 1e-9)), j, by };
}

// As in Python: each miss counts as a share of the worst one, and a limit that needs no runs is never missed lightly.
function nearestMiss(stops, feasible, totals) {
  const [missed, ruledOut] = [new Float64Array(labels.length), new Uint8Array(labels.length)];
  limits.forEach((limit, c) => {
    const number = limit.base + limit.stops[stops[c]];
    const misses = everyone.map((i) => limit.sign * (number - bounded.means[i * limits.length + c]));
    const worst = misses.reduce((a, b) => Math.max(a, b), 1e-300);
    for (const i of everyone) {
      missed[i] += Math.max(misses[i], 0) / worst;
      ruledOut[i] ||= limit.exact && misses[i] > 0;
    }
  });
  const lag = (a, b) =>
    ruledOut[a] - ruledOut[b] || missed[a] - missed[b] || feasible[b] - feasible[a] || totals[b] - totals[a];
  return everyone.reduce((a, b) => (lag(b, a) < 0 ? b : a));
}

// All that the page shows, given the reader's `answers`, their `settled` weights if any, and the limits' `stops`.
function assess({ answers, settled, stops }) {
  const mass = massAfter(answers);
  const answered = () => attributes.map((_, j) => sum(mass.map((each, p) => each * points[p * size + j])));
  const weights = settled ?? (answers.length ? answered() : data.weights.mean);
  const { feasible, met } = feasibility(stops);
  const eligible = everyone.filter((i) => feasible[i] > 0.5);
  const untouched = !settled && !answers.length && stops.every((stop, c) => stop === limits[c].start);
  const shared = { mass, weights, feasible, met, eligible, untouched };
  if (untouched) return { ...shared, ...data.start };

  const totals = Float64Array.from(everyone, (i) => weigh(utility, i, weights));
  const slack = TIE * totals.reduce((largest, total) => Math.max(largest, Math.abs(total)), 0);
  const top = eligible.reduce((best, i) => Math.max(best, totals[i]), -Infinity);
  const tied = eligible.filter((i) => totals[i] >= top - slack);
  for (const i of tied) totals[i] = top;
  const doubt = feasible.map((chance) => (chance > 0.5 ? 0 : 1 - chance));
  const order = [...everyone].sort(
    (a, b) => doubt[a] - doubt[b] || totals[b] - totals[a] || feasible[b] - feasible[a] || tieOrder[a] - tieOrder[b],
  );
  const choice = eligible.length ? order[0] : nearestMiss(stops, feasible, totals);
  const drawn = settled ? [] : resample(mass, counts.length);
  const { chances, shortfalls } = judgeDraws((draw) => settled ?? drawn[draw], stops, choice);
  const { chance, j, by } = assure(shortfalls, weights);
  // As in outcomes.py, chances count in whole percent, so that the noise of the draws seldom decides the order.
  const likeliest = order
    .filter((i) => chances[i] >= 0.005)
    .sort((a, b) => Math.round(100 * chances[b]) - Math.round(100 * chances[a]));
  const contenders = [...new Set([...likeliest, ...order.slice(0, ROWS)])];
  const runnerUp = order.filter((i) => i !== choice && feasible[i] > 0.5).slice(0, 1);
  const rows = [...new Set([choice, ...runnerUp, ...contenders])].slice(0, ROWS);
  return {
    ...shared,
    rows,
    noneFeasible: !eligible.length,
    ties: Math.max(tied.length - 1, 0),
    chances: rows.map((i) => chances[i]),
    anyFeasible: sum(chances),
    chance: eligible.length ? chance : 1 - sum(chances),
    claim: claimText(eligible.length ? choice : null, j, by),
  };
}

// The pair whose better one has the highest expected utility, as in Study.question, of those not asked or obvious.
function nextQuestion({ mass, eligible, rows, feasible }, asked) {
  const wins = new Map();
  const count = Math.ceil(Math.min(1000, WORK / size / eligible.length));
  for (const weights of eligible.length > 1 ? resample(mass, count) : []) {
    let [winner, top] = [0, -Infinity];
    for (const i of eligible) {
      const total = weigh(utility, i, weights);
      if (total > top) [winner, top] = [i, total];
    }
    wins.set(winner, (wins.get(winner) ?? 0) + 1);
  }
  const winners = [...wins.keys()].sort((a, b) => wins.get(b) - wins.get(a));
  const losers = asked.length && asked.length < FEW ? rows.filter((i) => feasible[i] > 0.5 && !wins.has(i)) : [];
  const candidates = [...winners, ...losers].slice(0, CANDIDATES);
  const worth = candidates.map((i) => mass.map((_, p) => weigh(points, p, rowOf(utility, i))));
  let [question, most] = [null, -Infinity];
  candidates.forEach((a, first) => {
    for (let second = first + 1; second < candidates.length; second++) {
      const b = candidates[second];
      let [gain, forFirst, forSecond] = [0, 0, 0];
      for (let p = 0; p < mass.length; p++) {
        const lead = worth[first][p] - worth[second][p];
        gain += mass[p] * Math.max(worth[first][p], worth[second][p]);
        if (lead > 0) forFirst += mass[p];
        if (lead < 0) forSecond += mass[p];
      }
      const isNew = !asked.some((pair) => pair.includes(a) && pair.includes(b));
      if (isNew && Math.min(forFirst, forSecond) >= OBVIOUS && gain > most) [question, most] = [[a, b], gain];
    }
  });
  return question;
}

// How far the share of weight `j` can fall and rise, with the others in proportion, and who takes over beyond.
function holding(weights, j, choice, eligible) {
  const rest = weights.map((weight, k) => (k === j ? 0 : weight));
  const others = sum(rest);
  const [lower, upper] = [{ share: 0 }, { share: 1 }];
  const [ownRest, ownAlone] = [weigh(utility, choice, rest), utility[choice * size + j]];
  for (const i of others ? eligible : []) {
    // The choice's lead over `i` is linear in the share, from `without` at 0 to `alone` at 1.
    const [without, alone] = [(ownRest - weigh(utility, i, rest)) / others, ownAlone - utility[i * size + j]];
    const share = without / (without - alone);
    if (without < -TIE * Math.abs(ownRest / others) && share > lower.share) Object.assign(lower, { share, next: i });
    if (alone < -TIE * Math.abs(ownAlone) && share < upper.share) Object.assign(upper, { share, next: i });
  }
  return [lower, upper];
}
