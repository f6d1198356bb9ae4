// What the reader has said, the controls that change it, and the file that carries it back.

// In milliseconds, how long the buttons rest after an answer, so that a double tap cannot answer the next question.
const PAUSE = 600;

let state;

// `sittings` has that of each name that has saved, so that a reader who starts again is still one person.
function restart() {
  state = {
    sitting: [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0")).join(""),
    sittings: state?.sittings ?? [],
    // The pairs put so far, and those of them that were answered, with the preferred one first.
    asked: [],
    answers: [],
    settled: null,
    stops: limits.map((limit) => limit.start),
  };
  update();
}

// A browser may refuse storage to a page, which then works as well but forgets on a reload.
function stored(act) {
  try {
    return act(sessionStorage);
  } catch {
    return null;
  }
}

const remember = () => stored((storage) => storage.setItem(data.id, JSON.stringify(state)));

// Sliders leave the question as it is, since finding one is slow.
function update({ ask = true } = {}) {
  const anchor = document.activeElement.closest("section");
  const top = anchor?.getBoundingClientRect().top;
  const view = state.settled ? "your priorities" : state.answers.length && "your answers";
  const changes = [view, isMoved(state.stops) && "your limits"].filter(Boolean).join(" and ");
  const { mass, weights, drawn } = weightsOf(state);
  const found = changes ? findingsOf({ weights, drawn }, state.stops) : data.start;
  showAsWritten();
  if (changes) showFindings(found, state.stops, changes);
  showSliders(weights, found);
  showLimits(found, state.stops);
  showChart(found, state.stops);
  if (ask && weightSliders.length) {
    state.question = state.asked.length < rules.QUESTIONS ? nextQuestion(mass, found, state.asked) : null;
    showQuestion(state, found, prefer);
  }
  say({ contents: changes || "your agreement to the page as it stands" });
  reveal({ saved: false });
  remember();
  // The opening may have changed its height, which must not move a control from under the reader's finger.
  if (anchor) scrollBy(0, anchor.getBoundingClientRect().top - top);
}

function prefer(pair) {
  state.answers.push(pair);
  state.asked.push(pair);
  state.settled = null;
  moveOn();
}

// The button that was pressed may be gone, so the keyboard goes on from the new question.
function moveOn() {
  update();
  element("prompt").focus({ preventScroll: true });
  element("answering").disabled = true;
  setTimeout(() => (element("answering").disabled = false), PAUSE);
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
  const { weights } = weightsOf(state);
  const answers = state.answers.map(([a, b]) => ({
    preferred: alternatives[a].inReply,
    over: alternatives[b].inReply,
  }));
  return {
    ...data.reply,
    sitting: state.sitting,
    saved: Date.now(),
    name: element("name").value.trim(),
    weights: Object.fromEntries(attributes.map(({ name }, j) => [name, weights[j] / sum(weights)])),
    settled: Boolean(state.settled),
    answers: state.settled ? [] : answers,
    limits: limits.flatMap(({ entries, start }, c) => (state.stops[c] === start ? [] : entries[state.stops[c]])),
  };
}

function save() {
  const name = element("name").value.trim();
  state.sitting = new Map(state.sittings).get(name) ?? state.sitting;
  if (name) state.sittings.push([name, state.sitting]);
  remember();
  const text = `${JSON.stringify(reply(), null, 1)}\n`;
  const download = `${["reply", ...(name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [])].join("-").slice(0, 60)}.json`;
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(make("a"), { href, download }).click();
  reveal({ saved: true });
  say({ "saved-as": download, "reply-text": text });
}

all("table").forEach(unstackWhereWide);
reveal({ controls: true, chart: true });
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
  if (String(state.asked.pop()) === String(state.answers.at(-1))) state.answers.pop();
  moveOn();
});
element("save").addEventListener("click", save);
element("reset").addEventListener("click", restart);
// A page that is opened anew starts from the study's own findings.
const isReloaded = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
state = isReloaded ? stored((storage) => JSON.parse(storage.getItem(data.id))) : null;
if (state) update();
else restart();
