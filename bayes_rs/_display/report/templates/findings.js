// The goal applied to Python's draws, for the reader's weights and limits. Functions have the names of their
// counterparts in Python. Alternatives go by position, and a limit by the position of its stop.

// Utilities this close, relative to their size, differ only by rounding: in double and in single precision.
const TIE = 8 * Number.EPSILON;
const DRAW_TIE = 2e-7;
// A chance is unknown if the picks are missing from more than this share of the draws.
const MOST_MISSING = 0.01;

const data = JSON.parse(document.getElementById("data").textContent);
const { alternatives, attributes, limits, draws, rules } = data;
const everyone = [...alternatives.keys()];
const [ends, owners] = [unpack(draws.ends, Uint32Array), unpack(draws.owners, Uint16Array)];
const [scores, needs] = [unpack(draws.scores, Float32Array), unpack(draws.needs, Uint8Array)];

function unpack(text, Type) {
  const characters = atob(text);
  return new Type(new Uint8Array(characters.length).map((_, i) => characters.charCodeAt(i)).buffer);
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const share = (items, holds) => items.filter(holds).length / items.length;
const utilityOf = (i, weights) => weigh(alternatives[i].scores, weights);
const isMoved = (stops) => stops.some((stop, c) => stop !== limits[c].start);

function weigh(values, weights, start = 0) {
  let total = 0;
  for (let j = 0; j < weights.length; j++) total += weights[j] * values[start + j];
  return total;
}

// Each alternative's chance of being `feasible`, and of having `met` each limit.
function feasibilityOf(stops) {
  if (!isMoved(stops)) return alternatives;
  const { tally } = draws;
  const [counts, needed] = [unpack(tally.counts, Uint16Array), unpack(tally.needs, Uint8Array)];
  const found = everyone.map(() => ({ all: 0, each: stops.map(() => 0) }));
  unpack(tally.owners, Uint16Array).forEach((i, row) => {
    const met = stops.map((stop, c) => needed[row * stops.length + c] <= stop);
    found[i].all += counts[row] * !met.includes(false);
    met.forEach((isMet, c) => (found[i].each[c] += counts[row] * isMet));
  });
  return found.map(({ all, each }) => ({ feasible: all / tally.draws, met: each.map((n) => n / tally.draws) }));
}

// The `count` candidates of highest utility, best first. Ties go to the earlier.
function pick(candidates, weights, count) {
  const totals = candidates.map((i) => utilityOf(i, weights));
  const slack = TIE * Math.max(...totals.map(Math.abs));
  return candidates.slice(0, count).map(() => {
    const top = Math.max(...totals);
    const place = totals.findIndex((total) => total >= top - slack);
    totals[place] = -Infinity;
    return candidates[place];
  });
}

// Each miss counts as a share of the worst one, and a limit that needs no runs is never missed lightly.
function nearestMiss(stops, order) {
  const misses = limits.map(({ easings }, c) => alternatives.map((each) => -each.margins[c] - easings[stops[c]]));
  const worst = misses.map((own) => Math.max(...own, 1e-300));
  const missed = everyone.map((i) => sum(misses.map((own, c) => Math.max(own[i], 0) / worst[c])));
  const isRuledOut = (i) => alternatives[i].isBarred || limits.some(({ exact }, c) => exact && misses[c][i] > 0);
  return [...order].sort((a, b) => isRuledOut(a) - isRuledOut(b) || missed[a] - missed[b])[0];
}

// The rows of one draw, best first. `meets` takes -1, 0 or 1 times each limit's tolerance.
function truthsOf(draw, weights, stops) {
  const rows = [];
  for (let row = ends[draw - 1] ?? 0; row < ends[draw]; row++) {
    const meets = (leniency) => {
      const first = (row * draws.leniencies + (draws.leniencies > 1 ? leniency + 1 : 0)) * stops.length;
      return stops.every((stop, c) => needs[first + c] <= stop);
    };
    rows.push({ i: owners[row], utility: draws.unit * weigh(scores, weights, row * weights.length), meets });
  }
  return rows.sort((a, b) => b.utility - a.utility);
}

const isAhead = (a, b) => a.utility - b.utility > DRAW_TIE * Math.abs(b.utility);

// By alternative, its chance of being among the best `count` of the feasible. Those that tie share the last places.
function winners(truths, count) {
  const chances = new Float64Array(alternatives.length + 1);
  for (const rows of truths) {
    const feasible = rows.filter((row) => row.meets(0));
    const edge = feasible[count - 1];
    const ahead = feasible.filter((row) => !edge || isAhead(row, edge));
    const tied = feasible.slice(ahead.length).filter((row) => !isAhead(edge, row));
    for (const { i } of ahead) chances[i] += 1;
    for (const { i } of tied) chances[i] += (count - ahead.length) / tied.length;
  }
  return chances.map((wins) => wins / truths.length);
}

// How far the worst of `picks` trails the last of the best. It is NaN if the draw lacks one of them.
function shortfall(rows, picks) {
  const [picked, clear] = [rows.filter(({ i }) => picks.includes(i)), rows.filter((row) => row.meets(-1))];
  if (picked.length < picks.length) return NaN;
  const leavesOut = picks.length < data.count && clear.some((row) => !picked.includes(row));
  if (leavesOut || !picked.every((row) => row.meets(1))) return Infinity;
  const [edge, worst] = [clear[data.count - 1], picked.at(-1)];
  return edge && isAhead(edge, worst) ? edge.utility - worst.utility : 0;
}

function pcs(shortfalls, tolerance) {
  return share(shortfalls, Number.isNaN) <= MOST_MISSING ? share(shortfalls, (each) => each <= tolerance) : NaN;
}

// The tolerance is `by` so much of attribute `j`. `chance` is that of whichever wins, and `own` that of `top`.
function statementOf(truths, picksByDraw, top, weights) {
  const shortfalls = truths.map((rows, draw) => shortfall(rows, picksByDraw[draw]));
  const j = data.yardsticks.find((k) => weights[k] > 0);
  const worth = weights[j] * Math.abs(attributes[j].slope);
  let by = top.length ? (data.tolerance ?? 0) / worth : 0;
  if (top.length && data.tolerance === null && !(pcs(shortfalls, 0) >= rules.ENOUGH)) {
    const finite = shortfalls.filter(Number.isFinite).sort((a, b) => a - b);
    const needed = Math.min(rules.LEVEL * shortfalls.length, rules.REACH * finite.length);
    by = (finite[Math.ceil(needed) - 1] ?? 0) / worth;
    const step = 10 ** (Math.floor(Math.log10(by)) - 1);
    by &&= Math.ceil(by / step) * step;
  }
  const ofTop = truths.map((rows) => shortfall(rows, top));
  const [chance, own] = [shortfalls, ofTop].map((each) => pcs(each, by * worth * (1 + 1e-9)));
  const turns = chance - own > rules.NOTICEABLE;
  return { j, by, chance, turns, own: turns || Number.isNaN(chance + own) ? own : chance };
}

// The verdict on the first of `rivals`, which is the choice. A rival that a draw lacks is not ahead in it.
function againstBaseline(truths, rivals, isFeasible, areWeightsKnown) {
  const counts = new Uint32Array(alternatives.length + 1);
  for (const rows of truths) {
    const baseline = rows.find(({ i }) => i === data.baseline);
    for (const row of rows) counts[row.i] += isAhead(row, baseline);
  }
  const surest = rivals.reduce((a, b) => (counts[b] > counts[a] ? b : a));
  const [chance, pSurest] = [rivals[0], surest].map((i) => counts[i] / truths.length);
  const figures = { chance, surest, pSurest };
  if (chance >= rules.SHOWN) return { verdict: "is better", ...figures };
  if (!isFeasible) return { verdict: "baseline infeasible", ...figures };
  if (alternatives[rivals[0]].isMixed && !areWeightsKnown) return { verdict: "turns on weights", ...figures };
  if (pSurest >= rules.SHOWN) return { verdict: "another is better", ...figures };
  return { verdict: chance >= rules.ENOUGH ? "nearly shown" : "nothing shown", ...figures };
}

// Those that may be picked, the safest first. A search keeps to those that are about as safe as its safest.
function candidatesOf(risk) {
  const likely = everyone.filter((i) => risk[i] < 0.5 && !alternatives[i].isBarred).sort((a, b) => risk[a] - risk[b]);
  if (!data.isSearch || likely.length <= data.count) return likely;
  return likely.filter((i) => 1 - risk[i] >= rules.SAFE * (1 - risk[likely[data.count - 1]]));
}

// Points of a search that are nearly the same share a group.
const groupOf = (i) => alternatives[i].group ?? i;

// Those that are `always` there, and then the first of `rows` from each other group.
function oneOfEachGroup(rows, always) {
  const seen = new Set(always.map(groupOf));
  return [...new Set(always), ...rows.filter((i) => !seen.has(groupOf(i)) && seen.add(groupOf(i)))];
}

// `weights` is the mean of the weight vectors that are `drawn`, one for each draw.
function findingsOf({ weights, drawn }, stops) {
  const feasibility = feasibilityOf(stops);
  const risk = feasibility.map(({ feasible }) => 1 - feasible);
  const candidates = candidatesOf(risk);
  const isCandidate = new Set(candidates);
  const utility = everyone.map((i) => utilityOf(i, weights));
  const rest = everyone.filter((i) => !isCandidate.has(i));
  rest.sort((a, b) => risk[a] - risk[b] || utility[b] - utility[a]);
  const ranking = [...pick(candidates, weights, candidates.length), ...rest];
  const top = ranking.slice(0, Math.min(data.count, candidates.length));
  const choice = top[0] ?? nearestMiss(stops, ranking);
  const rivals = ranking.slice(1, candidates.length);
  const unlike = rivals.filter((i) => groupOf(i) !== groupOf(choice));

  const truths = drawn.map((point, draw) => truthsOf(draw, point, stops));
  const picks = new Map([...new Set(drawn)].map((point) => [point, pick(candidates, point, data.count)]));
  const pBest = winners(truths, 1);
  const contenders = [...ranking].sort((a, b) => Math.round(100 * pBest[b]) - Math.round(100 * pBest[a]));
  const sought = [choice, ...contenders.slice(0, rules.SOUGHT).filter((i) => isCandidate.has(i))];
  const isCompared = data.baseline !== null && data.baseline !== choice && top.length > 0;
  const safer = rivals.filter((i) => risk[i] <= rules.MUCH_SAFER * risk[choice] && risk[choice] > 1 - rules.SAFE);
  const slack = TIE * Math.max(...utility.map(Math.abs));
  return {
    feasibility,
    candidates,
    top,
    choice,
    pBest,
    pTop: data.count > 1 ? winners(truths, data.count) : pBest,
    ties: rivals.filter((i) => utility[choice] - utility[i] <= slack).length,
    runnerUp: unlike[0],
    safer: safer.find((i) => risk[i] <= 1 - rules.SAFE) ?? safer[0],
    rows: oneOfEachGroup(contenders, [choice, ...top, ...unlike.slice(0, 1)]).slice(0, rules.ROWS),
    statement: statementOf(
      truths,
      drawn.map((point) => picks.get(point)),
      top,
      weights,
    ),
    baseline: isCompared && againstBaseline(truths, sought, risk[data.baseline] < 0.5, picks.size === 1),
  };
}
