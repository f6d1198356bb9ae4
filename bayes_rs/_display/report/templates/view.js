// Puts an assessment on the page. Text only ever enters as text nodes.

// The first rows of the table are named in the chart, and this many others get a tick.
const NAMED = 4;
const TICKS = 300;

const element = (id) => document.getElementById(id);
const weightSliders = [...document.querySelectorAll("input.weight")];
const limitSliders = [...document.querySelectorAll("input.limit")];

function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A span from one fraction of its parent's width to another.
function stretch(span, from, to = from) {
  Object.assign(span.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  return span;
}

function say(texts) {
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
}

function showOpening(
  { rows: [choice, second], chance, claim, noneFeasible, ties, feasible, met, untouched },
  state,
) {
  const basis = state.settled
    ? " for your priorities"
    : state.answers.length
      ? " for your answers"
      : " within your limits";
  const recommended = `Recommended${untouched ? "" : basis}`;
  const summary = noneFeasible ? "No alternative is likely to meet the limits." : `${recommended}: ${labels[choice]}.`;
  say({
    kicker: noneFeasible ? `${summary} The nearest miss is` : recommended,
    winner: labels[choice],
    tie: ties ? `It ties with ${counted(ties, "other")}.` : "",
    chance: percent(chance),
    claim,
    verdict: untouched ? "" : summary,
  });
  element("chance").parentNode.hidden = Number.isNaN(chance);
  // These are the study's own findings, which the page cannot work out anew.
  for (const part of document.querySelectorAll("#advice, .fixed")) part.hidden = !untouched;
  element("outcomes").replaceChildren(
    ...attributes.map(({ title }, j) => {
      const [value, note] = outcome(choice, j);
      return make("div", {}, make("dt", {}, title), make("dd", {}, value, make("small", {}, note)));
    }),
  );
  element("standings").replaceChildren(
    ...limits.map((limit, c) => {
      const [value, reach] = boundedOutcome(choice, c);
      const text = ` ${ruleText(limit, state.stops[c])}. ${reach ? "The estimate" : "It"} is ${value}.`;
      const own = met(choice, c);
      return make(
        "li",
        { className: own > 0.5 ? "met" : "missed" },
        make("strong", {}, `${standing(own)} the limit:`),
        text,
      );
    }),
  );
  element("versus").hidden = !(feasible[second] > 0.5);
  say({ rival: labels[second] });
  against(choice, second).forEach((texts, side) => {
    const items = (texts.length ? texts : ["nothing"]).map((text) => make("li", {}, text));
    element(side ? "losses" : "gains").replaceChildren(...items);
  });
}

// `question` is a pair of alternatives or null, and `choose` takes the one preferred and the other.
function showQuestion(question, prompt, { answers, asked }, choose) {
  const option = (i, other) => {
    const lines = attributes.map(({ title, kind }, j) => {
      const [[value, note], found] = [outcome(i, j), difference(i, other, j)];
      const remark = make("small", {}, found?.better ? found.text : "");
      const shown = kind === "score" && note ? `${value} (${note.split("; ").at(-1)})` : value;
      return make(
        "span",
        { className: "line" },
        make("span", {}, title),
        " ",
        make("strong", {}, shown),
        " ",
        remark,
        " ",
      );
    });
    const name = make("span", { className: "name" }, labels[i]);
    const call = make("span", { className: "call" }, "I prefer this");
    return make(
      "button",
      { type: "button", className: "option", onclick: () => choose(i, other) },
      name,
      " ",
      ...lines,
      call,
    );
  };
  say({ prompt });
  element("options").style.setProperty("--rows", size + 2);
  element("options").replaceChildren(
    ...(question ? [option(question[0], question[1]), option(question[1], question[0])] : []),
  );
  element("skip").hidden = !question;
  element("undo").hidden = !asked.length;
  element("given").replaceChildren(
    ...answers.map(([a, b]) => make("li", {}, `You prefer ${labels[a]} to ${labels[b]}.`)),
  );
}

function showSliders({ weights, rows: [choice], eligible }) {
  const total = sum(weights);
  weightSliders.forEach((slider, j) => (slider.value = (100 * weights[j]) / total));
  const own = weigh(utility, choice, weights);
  // A procedure's selection need not have the highest utility, and then no weights hold it.
  const leads = eligible.length && eligible.every((i) => weigh(utility, i, weights) <= own + 1e-12 * Math.abs(own));
  weightSliders.forEach((slider, j) => {
    const part = (name) => slider.parentNode.querySelector(name);
    const ends = holding(weights, j, choice, eligible);
    part(".share").textContent = shareText(weights[j] / total);
    part(".rate").textContent = exchangeRate(weights, j);
    part(".hold").textContent = leads ? holdingText(ends) : "";
    stretch(part(".band span"), ...(leads ? ends.map((end) => end.share) : [0]));
    slider.setAttribute("aria-valuetext", `${part(".share").textContent} of the weight`);
  });
}

// A slider's value rises to the right, while stops go from strict to loose. This turns either into the other.
const turned = (c, position) => (limits[c].sign > 0 ? limits[c].stops.length - 1 - position : position);

function showLimits({ eligible }, { stops }) {
  limitSliders.forEach((slider, c) => {
    slider.value = turned(c, stops[c]);
    slider.hidden = slider.nextElementSibling.hidden = Boolean(limits[c].relative);
    slider.labels[0].textContent = ruleText(limits[c], stops[c]);
    slider.setAttribute("aria-valuetext", limitAmount(limits[c], stops[c]));
    slider.nextElementSibling.textContent = `The study's limit is ${limitAmount(limits[c], limits[c].start)}.`;
  });
  const share = `${eligible.length.toLocaleString("en")} of ${counted(labels.length, "alternative")}`;
  if (limitSliders.length) say({ within: `Likely to meet the limits: ${share}.` });
}

function showRanking({ rows, chances, anyFeasible, feasible }) {
  const titles = [...element("ranking").tHead.rows[0].cells].slice(1).map((cell) => cell.textContent);
  const lines = rows.map((i, place) => {
    const texts = [
      ...attributes.map((_, j) => outcome(i, j)[0]),
      ...data.further.map((c) => boundedOutcome(i, c)[0]),
      ...(bounded ? [standing(feasible[i])] : []),
      percent(chances[place]),
    ];
    const cells = texts.map((text) => make("td", {}, text));
    cells.forEach((cell, column) => (cell.dataset.title = titles[column]));
    cells.at(-1).dataset.chance = chances[place];
    return make("tr", {}, make("th", { scope: "row" }, labels[i]), ...cells);
  });
  element("ranking").tBodies[0].replaceChildren(...lines);
  const [hidden, rest] = [labels.length - rows.length, percent(anyFeasible - sum(chances))];
  say({ rest: hidden ? `Not shown: ${counted(hidden, "other")}, whose chance in all is ${rest}.` : "" });
}

// Blocks fit any width, so a table keeps them unless its columns have room.
function unstackWhereWide(table) {
  const wide = matchMedia(`(min-width: ${3 + 6 * table.tHead.rows[0].cells.length}rem)`);
  wide.onchange = () => table.classList.toggle("stacked", !wide.matches);
  wide.onchange();
}

// A strip for each attribute, so that any number of them fits any screen.
function showChart({ rows }, { stops }) {
  const named = rows.slice(0, NAMED);
  const stride = Math.ceil(labels.length / TICKS);
  const others = everyone.filter((i) => i % stride === 0 && !named.includes(i));
  const marker = (place) => make("span", { className: `marker place-${place}` });
  const outputs = [
    ...attributes.map((attribute, j) => ({ ...attribute, interval: (i) => estimates.interval(i, j), lines: [] })),
    ...data.further.map((c) => {
      const { subject: title, unit, sign: slope, base, stops: numbers } = limits[c];
      return { title, unit, slope, interval: (i) => bounded.interval(i, c), lines: [base + numbers[stops[c]]] };
    }),
  ];
  const strips = outputs.map(({ title, unit, kind, slope, interval, lines }) => {
    const meanOf = (i) => interval(i)[1];
    const seen = [...others.map(meanOf), ...named.flatMap(interval), ...lines];
    const [least, most] = [Math.min(...seen), Math.max(...seen)];
    const [worst, best] = slope > 0 ? [least, most] : [most, least];
    const at = (value) => (best === worst ? 0.5 : (value - worst) / (best - worst));
    const lanes = named.map((i, place) => {
      const [from, middle, to] = interval(i).map(at);
      const bar = stretch(make("span", { className: `bar place-${place}` }), Math.min(from, to), Math.max(from, to));
      const dot = marker(place);
      dot.style.left = `${100 * middle}%`;
      const dashes = lines.map((line) => stretch(make("span", { className: "limit-line" }), at(line)));
      return make("div", { className: "lane" }, ...dashes, bar, dot);
    });
    const ticks = others.map((i) => stretch(make("span", {}), at(meanOf(i))));
    const ends = [worst, best].map((end) => (kind === "logarithm" ? Math.exp(Math.min(end, 700)) : end));
    const resolution = (end) => Math.min(Math.abs(ends[1] - ends[0]), kind === "logarithm" ? end : Infinity);
    const texts = ends.map((end) => amount(kind === "score" ? ["score ", "", 1] : unit, end, resolution(end)));
    return make(
      "div",
      { className: "strip" },
      make("strong", {}, title),
      ...lanes,
      make("div", { className: "lane ticks" }, ...ticks),
      make("div", { className: "ends" }, ...texts.map((text) => make("span", {}, text))),
    );
  });
  element("legend").replaceChildren(...named.map((i, place) => make("li", {}, marker(place), labels[i])));
  element("strips").replaceChildren(...strips);
}
