// The words that depend on the weights or on a pair of alternatives. A unit is [prefix, suffix, factor].

const NO_UNIT = ["", "", 1];

const labelOf = (i) => alternatives[i].label;
const fill = (form, fields) => form.replace(/\{(\w+)\}/g, (_, name) => fields[name]);

const fixed = (value, least, most = least) =>
  value.toLocaleString("en", { minimumFractionDigits: least, maximumFractionDigits: most, roundingMode: "halfEven" });

function percent(chance) {
  if (Number.isNaN(chance)) return "unknown";
  return chance >= 0.995 ? "over 99%" : chance < 0.005 ? "under 1%" : `${fixed(100 * chance, 0)}%`;
}

// `value`, which is not negative, to two digits of `resolution`, or to six digits of its own if that is zero.
function figure(value, resolution = 0) {
  const decimals = resolution > 0 ? Math.max(0, 1 - Math.floor(Math.log10(resolution))) : value >= 1e5 ? 0 : Infinity;
  if (decimals <= 8 && value < 1e15) return fixed(value, decimals);
  if (decimals <= 100) value = Number(value.toFixed(decimals));
  const [digits, power] = value.toExponential(5).split("e").map(Number);
  if (power >= -4 && power < 6) return fixed(value, 0, 5 - power);
  return `${digits}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

function gap([prefix, suffix, factor], difference, resolution) {
  const digits = figure(factor * difference, factor * resolution);
  return suffix === "%" ? `${digits} percentage point${digits === "1" ? "" : "s"}` : prefix + digits + suffix;
}

// How `i` differs from `rival` in attribute `j`, if it does, and a note if that is in doubt.
function difference(i, rival, j) {
  const { unit, kind, slope, known, noiseOnly } = attributes[j];
  const [[mean, width, average], other] = [i, rival].map((each) => alternatives[each].estimates[j]);
  const [lead, seen] = [mean - other[0], (average ?? NaN) - (other[2] ?? NaN)];
  const apart = Math.abs(lead);
  if (apart <= Math.max(1e-14 * Math.abs(mean), 1e-3 * width)) return null;
  const resolution = width || other[1] ? apart : 0;
  const by = known || resolution ? apart : apart < 1000 ? Number(apart.toPrecision(3)) : Math.round(apart);
  const text = kind === "score" ? `scores ${figure(by, resolution)}` : gap(unit, by, resolution);
  const plain = seen
    ? `${gap(kind === "score" ? NO_UNIT : unit, Math.abs(seen), Math.abs(seen))} ${way(seen)}`
    : "the same";
  const note = Math.abs(seen - lead) > 0.1 * apart ? ` (${plain} in the plain averages of the runs)` : "";
  return { better: lead * slope > 0, text: `${text} ${way(lead)}`, note: noiseOnly ? " (which may be noise)" : note };
}

const way = (lead) => (lead > 0 ? "higher" : "lower");

// What `i` gains and what it gives up.
function against(i, rival) {
  const [gains, losses] = [[], []];
  attributes.forEach(({ title }, j) => {
    const found = difference(i, rival, j);
    if (found) (found.better ? gains : losses).push(`${title} ${found.text}${found.note}`);
  });
  return [gains, losses].map((texts) => (texts.length ? texts : ["nothing"]));
}

// A change of attribute `j`'s posterior mean, to two digits unless one or three give it exactly.
function changeAmount(j, by) {
  const { unit, kind } = attributes[j];
  const digits = [1, 2, 3].find((n) => Math.abs(Number(by.toPrecision(n)) - by) <= 1e-9 * by) ?? 2;
  const resolution = by * (1 + 1e-9) * 10 ** (2 - digits);
  if (kind !== "logarithm") return gap(kind === "value" ? unit : NO_UNIT, by, resolution);
  const factor = Math.exp(Math.min(by, 700));
  const share = 100 * (factor - 1);
  return factor < 2 ? `${figure(share, share)}%` : `a factor of ${figure(factor, factor)}`;
}

function claim({ top, choice, statement: { j, by } }, ofAnyWinner) {
  const who = fill(data.forms.subjects[Number(ofAnyWinner)], { choice: labelOf(choice) });
  const form = data.forms[!top.length ? "none" : by ? "within" : "best"];
  return fill(form, { who, amount: changeAmount(j, by), title: attributes[j].subject });
}

// The verdict, the changes and the remarks. The chances are `known` if the draws have the choice.
function baselineTexts({ baseline: compared, choice, feasibility }, stops, known, cautions) {
  const [forms, { feasible, met }] = [data.forms.baseline, feasibility[data.baseline]];
  const broken = limits.flatMap(({ names }, c) => (met[c] <= Math.max(0.5, Math.min(...met)) ? names[stops[c]] : []));
  const fields = {
    baseline: labelOf(data.baseline),
    choice: labelOf(choice),
    is: cautions.length ? "looks" : "is",
    breaks: feasible <= 0.05 ? "breaks" : "probably breaks",
    limits: `limit${broken.length > 1 ? "s" : ""} ${broken.join(" and ")}`,
    chance: percent(known ? compared.chance : NaN),
  };
  fields.broken = fill(forms.broken, fields);
  const verdict = compared ? (known ? compared.verdict : "another is better") : "is chosen";
  const remarks = feasible > 0.5 || verdict === "baseline infeasible" ? [] : [fields.broken];
  if (known && compared.chance < rules.SHOWN && compared.pSurest >= rules.SHOWN)
    remarks.push(fill(forms.surest, { surest: labelOf(compared.surest), chance: percent(compared.pSurest) }));
  const own = compared ? alternatives[choice] : { changes: [], remarks: [] };
  return [fill(forms[verdict], fields), own.changes, [...remarks, ...own.remarks].join(" ")];
}

// What a round amount of attribute `j` is worth in another.
function exchangeRate(weights, j) {
  const { title, step, stepText } = attributes[j];
  const other = data.yardsticks.find((k) => k !== j && weights[k] > 0);
  if (!weights[j]) return `${title} counts for nothing.`;
  if (other === undefined) return `Only ${title} counts.`;
  const worth = (step * weights[j]) / (weights[other] * Math.abs(attributes[other].slope));
  return `${stepText} is worth ${changeAmount(other, worth)} in ${attributes[other].subject}.`;
}

const shareText = (share) => `${fixed(100 * share, 0, share < 0.02 || share > 0.98 ? 2 : 0)}%`;

function holdingText([lower, upper]) {
  const ends = [];
  if ("next" in lower) ends.push(`below ${shareText(lower.share)}, to ${labelOf(lower.next)}`);
  if ("next" in upper) ends.push(`above ${shareText(upper.share)}, to ${labelOf(upper.next)}`);
  return ends.length
    ? `The recommendation changes ${ends.join("; and ")}.`
    : "This slider cannot change the recommendation.";
}

function standing(chance) {
  if (chance > 0.5) return chance >= 0.95 ? "Meets" : "Probably meets";
  return chance > 0.05 ? "Probably misses" : "Misses";
}
