// What the reader has said, the controls that change it, and the file that carries it back.

const QUESTIONS = 6;

let state;

function restart() {
  state = {
    // Tells the study that two files are from the same sitting, so that an answer in both counts once.
    sitting: [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0")).join(""),
    // The pairs put so far, and those of them that were answered, with the preferred one first.
    asked: [],
    answers: [],
    settled: null,
    stops: limits.map((limit) => limit.start),
  };
  update();
}

// Sliders leave the question as it is, and finding one is the slowest step.
function update({ ask = true } = {}) {
  const assessment = assess(state);
  const anchor = document.activeElement.closest("section");
  const top = anchor?.getBoundingClientRect().top;
  showOpening(assessment, state);
  showSliders(assessment);
  showLimits(assessment, state);
  showRanking(assessment);
  showChart(assessment, state);
  if (ask && weightSliders.length) putQuestion(assessment);
  const moved = state.stops.some((stop, c) => stop !== limits[c].start);
  const view = state.settled ? "your priorities" : state.answers.length && "your answers";
  const contents = [view, moved && "your limits"].filter(Boolean).join(" and ");
  say({ contents: `This saves a small file with ${contents || "your agreement to the page as it stands"}.` });
  element("saved").hidden = true;
  // The opening may have changed its height, which must not move a control from under the reader's finger.
  if (anchor) scrollBy(0, anchor.getBoundingClientRect().top - top);
}

function putQuestion(assessment) {
  const question = state.asked.length < QUESTIONS ? nextQuestion(assessment, state.asked) : null;
  let prompt = `Question ${state.asked.length + 1} of at most ${QUESTIONS}. Each answer updates the recommendation.`;
  if (!question && state.asked.length) prompt = "That was the last question. You can save your reply below.";
  else if (assessment.eligible.length < 2)
    prompt = "There is nothing to ask while fewer than two alternatives meet the limits.";
  else if (!question)
    prompt = "There is nothing to ask, since all or nearly all priorities that the study allows lead to one choice.";
  state.question = question;
  showQuestion(question, prompt, state, (preferred, other) => {
    state.answers.push([preferred, other]);
    state.asked.push(state.answers.at(-1));
    state.settled = null;
    moveOn();
  });
}

// The button that was pressed may be gone, so the keyboard goes on from the new question.
function moveOn() {
  update();
  element("prompt").focus({ preventScroll: true });
}

// The other sliders share what `moved` leaves, in their present proportions, or in those from before they reached 0.
function settle(moved) {
  const present = weightSliders.map((slider) => slider.valueAsNumber);
  const rest = [present, state.proportions ?? [], present.map(() => 1)]
    .map((weights) => weights.map((weight, j) => (j === moved ? 0 : weight)))
    .find(sum);
  state.proportions = rest;
  state.settled = rest.map((weight, j) => (j === moved ? present[j] : (weight * (100 - present[moved])) / sum(rest)));
  update({ ask: false });
}

// docs/report.md describes the fields.
function reply() {
  const { weights } = assess(state);
  const byName = (valueOf) =>
    Object.fromEntries(attributes.map((attribute, j) => [attribute.name, valueOf(j, attribute)]));
  const side = (i) => ({
    alternative: data.trueLabels[i] ?? labels[i],
    values: byName((j) => estimates.means[i * size + j]),
  });
  return {
    format: "bayes-rs reply",
    version: 1,
    study: data.study,
    sitting: state.sitting,
    name: element("name").value.trim(),
    weights: byName((j) => weights[j] / sum(weights)),
    ranges: byName((_, { origin, slope }) => [origin, origin + 1 / slope]),
    settled: Boolean(state.settled),
    answers: state.settled
      ? []
      : state.answers.map(([preferred, other]) => ({ preferred: side(preferred), over: side(other) })),
    limits: limits.flatMap(({ constraint, stops, start }, c) =>
      state.stops[c] === start ? [] : { constraint, limit: stops[state.stops[c]] },
    ),
  };
}

function save() {
  const content = reply();
  const text = `${JSON.stringify(content, null, 1)}\n`;
  const download = `${["reply", ...(content.name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [])].join("-").slice(0, 60)}.json`;
  make("a", { href: URL.createObjectURL(new Blob([text], { type: "application/json" })), download }).click();
  element("saved").hidden = false;
  element("reply-text").value = text;
  say({ "saved-as": `Look for ${download} among your downloads.` });
}

document.querySelectorAll("table").forEach(unstackWhereWide);
if (labels.length > 1) {
  element("controls").hidden = element("chart").hidden = false;
  weightSliders.forEach((slider, j) => slider.addEventListener("input", () => settle(j)));
  limitSliders.forEach((slider, c) => {
    slider.addEventListener("input", () => {
      state.stops[c] = turned(c, slider.valueAsNumber);
      update();
    });
  });
  element("skip")?.addEventListener("click", () => {
    state.asked.push(state.question);
    moveOn();
  });
  element("undo")?.addEventListener("click", () => {
    if (state.asked.pop() === state.answers.at(-1)) state.answers.pop();
    moveOn();
  });
  element("save").addEventListener("click", save);
  element("reset").addEventListener("click", restart);
  restart();
}
