// What the reader's answers and sliders say of the weights, and what to ask next.

// A question is not worth asking if one answer is less likely than this.
const OBVIOUS = 0.02;
const CANDIDATES = 30;
// One answer may settle the choice but says little about the weights, so up to this many questions also use losers.
const FEW = 3;

const priorMass = [...unpack(data.weights.probabilities, Float32Array)];
const flat = unpack(data.weights.points, Float32Array);
const points = priorMass.map((_, p) => flat.subarray(p * attributes.length, (p + 1) * attributes.length));

// Abramowitz and Stegun's formula 26.2.17, which is good to 1e-7.
function normalCdf(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const series = t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  const tail = (series * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
  return z > 0 ? 1 - tail : tail;
}

const leadOf = (a, b) => alternatives[a].scores.map((score, j) => score - alternatives[b].scores[j]);

// The probability of each of the study's weight vectors after `answers`, with the study's model of an answer.
function massAfter(answers) {
  const { noise, lapse } = data.weights;
  let mass = priorMass;
  for (const lead of answers.map((pair) => leadOf(...pair))) {
    const z = points.map((point) => weigh(lead, point) / (weigh(lead.map(Math.abs), point) || 1) / noise);
    mass = mass.map((each, p) => each * (lapse + (1 - 2 * lapse) * normalCdf(z[p])));
  }
  const total = sum(mass);
  return mass.map((each) => each / total);
}

// `count` weight vectors, each as often as its probability asks.
function resample(mass, count) {
  const chosen = [];
  for (let p = 0, reached = mass[0]; chosen.length < count;) {
    if (reached * count > chosen.length + 0.5 || p === mass.length - 1) chosen.push(points[p]);
    else reached += mass[++p];
  }
  return chosen;
}

// The mean weights, and a weight vector for each draw. Those of the sliders get the total that the tolerance is for.
function weightsOf({ answers, settled }) {
  const mass = massAfter(answers);
  let weights = data.weights.mean;
  if (settled) weights = settled.map((weight) => (weight * sum(data.weights.mean)) / sum(settled));
  else if (answers.length) weights = weights.map((_, j) => sum(mass.map((each, p) => each * points[p][j])));
  return { mass, weights, drawn: settled ? Array(draws.count).fill(weights) : resample(mass, draws.count) };
}

// Whether each weight, alone and beside each other one, stays within the share that the study's preferences allow.
function areAllowed(weights) {
  const joint = (j, k) => (j === k ? sum(weights) : weights[j] + weights[k]);
  return data.weights.bounds.every((row, j) => row.every((most, k) => weights[j] <= (most + 0.005) * joint(j, k)));
}

// The pair whose better one has the highest expected utility, as in Study.question, of those not asked or obvious.
function nextQuestion(mass, { candidates, rows }, asked) {
  const wins = new Map();
  for (const i of resample(mass, 1000).flatMap((point) => pick(candidates, point, 1)))
    wins.set(i, (wins.get(i) ?? 0) + 1);
  const losers = asked.length && asked.length < FEW ? rows.filter((i) => candidates.includes(i) && !wins.has(i)) : [];
  const options = [...[...wins.keys()].sort((a, b) => wins.get(b) - wins.get(a)), ...losers].slice(0, CANDIDATES);
  const worth = options.map((i) => points.map((point) => utilityOf(i, point)));
  const mean = (valueAt) => mass.reduce((total, each, p) => total + each * valueAt(p), 0);
  let [question, most] = [null, -Infinity];
  for (const [first, a] of worth.entries()) {
    for (const [second, b] of [...worth.entries()].slice(first + 1)) {
      const [pair, gain] = [[options[first], options[second]], mean((p) => Math.max(a[p], b[p]))];
      if (gain <= most || asked.some((earlier) => pair.every((i) => earlier.includes(i)))) continue;
      if (
        Math.min(
          mean((p) => a[p] > b[p]),
          mean((p) => a[p] < b[p]),
        ) >= OBVIOUS
      )
        [question, most] = [pair, gain];
    }
  }
  return question;
}

// How far the share of weight `j` can fall and rise, with the others in proportion, and who is picked beyond that.
// It is null if the picks do not lead under these weights, as a procedure's selection need not.
function holding(weights, j, { top, candidates }) {
  const rest = weights.map((weight, k) => (k === j ? 0 : weight));
  const [lower, upper] = [{ share: 0 }, { share: 1 }];
  for (const picked of top) {
    const slack = 10 * TIE * sum(alternatives[picked].scores.map(Math.abs));
    for (const next of candidates.filter((i) => !top.includes(i))) {
      // The lead is linear in the share, from `without` at 0 to `alone` at 1.
      const lead = leadOf(picked, next);
      if (weigh(lead, weights) < -slack * sum(weights)) return null;
      const [without, alone] = [weigh(lead, rest) / sum(rest), lead[j]];
      const share = without / (without - alone);
      if (without < -slack && share > lower.share) Object.assign(lower, { share, next });
      if (alone < -slack && share < upper.share) Object.assign(upper, { share, next });
    }
  }
  return top.length ? [lower, upper] : null;
}
