// Numbers and sentences, as units.py, outcomes.py and constraints.py word them. A unit is [prefix, suffix, factor].

const NO_UNIT = ["", "", 1];

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function fixed(value, least, most = least) {
  return value.toLocaleString("en", {
    minimumFractionDigits: least,
    maximumFractionDigits: most,
    roundingMode: "halfEven",
  });
}

function percent(chance) {
  if (Number.isNaN(chance)) return "unknown";
  return chance >= 0.995 ? "over 99%" : chance < 0.005 ? "under 1%" : `${fixed(100 * chance, 0)}%`;
}

// `value`, which is not negative, to two digits of `resolution`, or to six digits of its own if that is zero.
function figure(value, resolution = 0) {
  const decimals = resolution > 0 ? Math.max(0, 1 - Math.floor(Math.log10(resolution))) : value >= 1e5 ? 0 : Infinity;
  if (decimals <= 8 && value < 1e15) return fixed(value, decimals);
  const [digits, power] = value.toExponential(5).split("e").map(Number);
  if (power >= -4 && power < 6) return fixed(value, 0, 5 - power);
  return `${digits}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

function amount([prefix, suffix, factor], value, resolution = 0) {
  const digits = figure(factor * Math.abs(value), factor * resolution);
  return `${value < 0 && /[1-9]/.test(digits) ? "-" : ""}${prefix}${digits}${suffix}`;
}

function gap(unit, difference, resolution) {
  const text = amount(unit, difference, resolution);
  return unit[1] === "%" ? `${text.slice(0, -1)} percentage point${text === "1%" ? "" : "s"}` : text;
}

const isExact = ([low, mean, high]) => high - low <= 2e-14 * Math.abs(mean);

function estimate(unit, [low, mean, high]) {
  if (isExact([low, mean, high])) return [amount(unit, mean), ""];
  const nearer = Math.min(mean - low, high - mean);
  const resolution = 10.001 * (nearer > 0.01 * (high - low) ? nearer : (high - low) / 2);
  const reach = `likely ${amount([unit[0], "", unit[2]], low, resolution)} to ${amount(unit, high, resolution)}`;
  return [amount(unit, mean, resolution), reach];
}

const inOwnUnits = (j, value) => (attributes[j].kind === "logarithm" ? Math.exp(Math.min(value, 700)) : value);
const intervalOf = (i, j) => estimates.interval(i, j).map((value) => inOwnUnits(j, value));

// A value and a note on it.
function outcome(i, j) {
  const { unit, kind, known } = attributes[j];
  if (kind !== "score") return estimate(unit, intervalOf(i, j));
  const [score, average] = [`score ${estimate(NO_UNIT, intervalOf(i, j))[0]}`, averages[j][i]];
  if (Number.isNaN(average)) return [score, ""];
  if (known) return [amount(unit, average), score];
  return [amount(unit, average, Math.abs(average) / 10), `average of the runs; ${score}`];
}

// How `i` differs from `rival` in attribute `j`, if it does.
function difference(i, rival, j) {
  const { unit, kind, slope, known } = attributes[j];
  const [own, other] = [intervalOf(i, j), intervalOf(rival, j)];
  const [apart, rises] = [Math.abs(own[1] - other[1]), own[1] > other[1]];
  if (apart <= Math.max(1e-14 * Math.abs(own[1]), 1e-3 * (own[2] - own[0]))) return null;
  const resolution = isExact(own) && isExact(other) ? 0 : apart;
  const by = known || resolution ? apart : apart < 1000 ? Number(apart.toPrecision(3)) : Math.round(apart);
  const text = kind === "score" ? `scores ${figure(by, resolution)}` : gap(unit, by, resolution);
  return { better: rises === slope > 0, text: `${text} ${rises ? "higher" : "lower"}` };
}

// That difference in the plain averages of the runs, if the estimate is unlike it.
function asObserved(i, rival, j) {
  const estimated = intervalOf(i, j)[1] - intervalOf(rival, j)[1];
  const seen = observed[i * size + j] - observed[rival * size + j];
  if (!(Math.abs(seen - estimated) > 0.1 * Math.abs(estimated))) return "";
  const by = gap(attributes[j].kind === "score" ? NO_UNIT : attributes[j].unit, Math.abs(seen), Math.abs(seen));
  return ` (${seen ? `${by} ${seen > 0 ? "higher" : "lower"}` : "the same"} in the plain averages of the runs)`;
}

// What `i` gains and what it gives up.
function against(i, rival) {
  const [gains, losses] = [[], []];
  attributes.forEach(({ title, noiseOnly }, j) => {
    const found = difference(i, rival, j);
    if (!found) return;
    const note = noiseOnly ? " (which may be noise)" : asObserved(i, rival, j);
    (found.better ? gains : losses).push(`${title} ${found.text}${note}`);
  });
  return [gains, losses];
}

// A change of attribute `j`'s posterior mean, to two digits unless it `isRound`.
function changeAmount(j, by, isRound = false) {
  const { unit, kind } = attributes[j];
  const digits = [1, 2, 3].find((n) => Math.abs(Number(by.toPrecision(n)) - by) <= 1e-9 * by) ?? 2;
  const resolution = isRound ? 0 : by * (1 + 1e-9) * 10 ** (2 - digits);
  if (kind !== "logarithm") return gap(kind === "value" ? unit : NO_UNIT, by, resolution);
  const factor = Math.exp(Math.min(by, 700));
  const share = 100 * (factor - 1);
  return factor < 2 ? `${figure(share, share)}%` : `a factor of ${figure(factor, factor)}`;
}

const subjectOf = (j) => `${attributes[j].kind === "score" ? "the score of " : ""}${attributes[j].title}`;
const change = (j, by, isRound = false) => `${changeAmount(j, by, isRound)} in ${subjectOf(j)}`;

// The study's own words for `choice` trailing by no more than `by` in attribute `j`, or for there being no choice.
function claimText(choice, j, by) {
  if (choice === null) return data.claims.none;
  const fields = { who: labels[choice], amount: changeAmount(j, by), title: subjectOf(j) };
  return data.claims[by ? "within" : "best"].replace(/\{(\w+)\}/g, (_, name) => fields[name]);
}

// What a round amount of attribute `j` is worth in another.
function exchangeRate(weights, j) {
  const { title, kind, slope } = attributes[j];
  const other = data.yardsticks.find((k) => k !== j && weights[k] > 0);
  if (!weights[j]) return `${title} counts for nothing.`;
  if (other === undefined) return `Only ${title} counts.`;
  const step = kind === "logarithm" ? Math.log(1.1001) : 10 ** Math.floor(Math.log10(0.5 / Math.abs(slope)));
  const worth = (step * weights[j] * Math.abs(slope)) / (weights[other] * Math.abs(attributes[other].slope));
  return `${change(j, step, true)} is worth ${change(other, worth)}.`;
}

const shareText = (share) => `${fixed(100 * share, 0, share < 0.02 || share > 0.98 ? 2 : 0)}%`;

function holdingText([lower, upper]) {
  const ends = [];
  if ("next" in lower) ends.push(`below ${shareText(lower.share)}, to ${labels[lower.next]}`);
  if ("next" in upper) ends.push(`above ${shareText(upper.share)}, to ${labels[upper.next]}`);
  return ends.length
    ? `The recommendation changes ${ends.join("; and ")}.`
    : "This slider cannot change the recommendation.";
}

const boundedOutcome = (i, c) => estimate(limits[c].unit, bounded.interval(i, c));
const limitAmount = ({ unit, stops }, stop) => amount(unit, stops[stop]);
const ruleText = (limit, stop) => `${limit.before} ${limit.relative || limitAmount(limit, stop)}${limit.after}`;

function standing(chance) {
  if (chance > 0.5) return chance >= 0.95 ? "Meets" : "Probably meets";
  return chance > 0.05 ? "Probably misses" : "Misses";
}
