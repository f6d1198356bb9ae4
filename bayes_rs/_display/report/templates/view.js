// Puts findings on the page. Text only ever enters as text nodes.

const element = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const [weightSliders, limitSliders] = [all("input.weight"), all("input.limit")];
const asWritten = all(".findings").map((part) => part.cloneNode(true));

function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const write = (parts, texts) => parts.forEach((part, place) => (part.textContent = texts[place]));
const list = (id, items) => element(id).replaceChildren(...items.map((item) => make("li", ...[item].flat())));

// Places a span between two fractions of its parent's width.
const span = (part, from, to) => Object.assign(part.style, { left: `${100 * from}%`, right: `${100 - 100 * to}%` });

// Both pass over the parts that this study's page lacks.
function say(texts) {
  for (const [id, text] of Object.entries(texts)) element(id)?.replaceChildren(text);
}

function reveal(parts) {
  for (const [id, isShown] of Object.entries(parts)) element(id)?.toggleAttribute("hidden", !isShown);
}

// While nothing is changed, the page says what Python wrote.
function showAsWritten() {
  for (const part of asWritten) element(part.id).replaceWith(part.cloneNode(true));
  say({ verdict: "" });
}

// `basis` says what the reader has changed.
function showFindings(found, stops, basis) {
  const { top, choice, ties, statement, runnerUp, safer } = found;
  const { cautions } = top.map((i) => alternatives[i]).sort((a, b) => a.runs - b.runs)[0] ?? alternatives[choice];
  const known = !Number.isNaN(statement.own);
  const summary = top.length ? `Recommended for ${basis}: ${top.map(labelOf).join(" + ")}.` : data.forms.nothing;
  say({
    kicker: top.length ? `Recommended for ${basis}` : `${summary} The nearest miss is`,
    winner: labelOf(choice),
    settings: alternatives[choice].settings,
    tie: ties ? `It ties with ${ties} other${ties > 1 ? "s" : ""}.` : "",
    chance: percent(statement.own),
    claim: claim(found, false),
    winners: "",
    "of-any-winner": fill(data.forms.sentence, { chance: percent(statement.chance), claim: claim(found, true) }),
    advice: safer === undefined ? "" : fill(data.forms.safer, { safer: labelOf(safer) }),
    "of-choice": cautions.join(" "),
    verdict: cautions.length ? `${summary} See the caution about it above.` : summary,
  });
  reveal({ sure: known, unknown: !known, turns: statement.turns, versus: runnerUp !== undefined });
  reveal({ "after-changes": true, "never-run": !data.isSearch, "new-cases": false, "new-cases-unknown": true });
  write(all("#outcomes dd > *"), alternatives[choice].outcomes.flat());
  all("#standings li").forEach((item, c) => {
    const chance = found.feasibility[choice].met[c];
    const text = `${limits[c].texts[stops[c]]}. ${alternatives[choice].bounded[c]}`;
    item.className = chance > 0.5 ? "met" : "missed";
    write([...item.children], [`${standing(chance)} the limit:`, text]);
  });
  if (runnerUp !== undefined) showRunnerUp(choice, runnerUp);
  if (data.count > 1) showBestFew(found);
  if (data.baseline !== null) showBaseline(...baselineTexts(found, stops, known, cautions));
  showRanking(found);
}

function showRunnerUp(choice, rival) {
  say({ rival: labelOf(rival) });
  against(choice, rival).forEach((texts, side) => list(side ? "losses" : "gains", texts));
}

function showBestFew({ top, pTop }) {
  const item = (i) => [make("strong", labelOf(i)), " ", make("small", `(${percent(pTop[i])} to be among them)`)];
  list("picks", top.map(item));
  reveal({ top: top.length, "open-places": top.length < data.count });
}

function showBaseline(verdict, changes, remarks) {
  say({ "baseline-verdict": verdict, "baseline-remarks": remarks });
  list("baseline-changes", changes);
}

function showRanking({ rows, pBest, feasibility }) {
  all("#rows tr").forEach((line, place) => {
    const i = rows[place];
    line.hidden = i === undefined;
    if (line.hidden) return;
    const standings = limits.length ? [standing(feasibility[i].feasible)] : [];
    write([...line.cells], [labelOf(i), ...alternatives[i].cells, ...standings, percent(pBest[i])]);
    line.lastChild.dataset.chance = pBest[i];
  });
  say({ "rest-chance": percent(sum(pBest) - sum(rows.map((i) => pBest[i]))) });
}

// The button by which the reader prefers `i` to `other`.
function option(i, other, choose) {
  const button = element("option").content.firstElementChild.cloneNode(true);
  const lines = alternatives[i].outcomes.flatMap(([value, note], j) => {
    const shown = attributes[j].kind === "score" && note ? `${value} (${note.split("; ").at(-1)})` : value;
    const found = difference(i, other, j);
    return [shown, found?.better ? found.text : ""];
  });
  write(all(".name, strong, small", button), [[labelOf(i), alternatives[i].settings].filter(Boolean).join(": "), ...lines]);
  button.onclick = () => choose([i, other]);
  return button;
}

function showQuestion({ question, answers, asked }, { candidates }, choose) {
  const [isFinished, areTooFew] = [!question && asked.length, !question && !asked.length && candidates.length < 2];
  say({ number: asked.length + 1 });
  reveal({ asking: question, finished: isFinished, "too-few": areTooFew, skip: question, undo: asked.length });
  reveal({ "no-doubt": !question && !isFinished && !areTooFew });
  element("options").style.setProperty("--rows", attributes.length + 2);
  element("options").replaceChildren(...(question ?? []).map((i, side) => option(i, question[1 - side], choose)));
  const sentences = answers.map(([a, b]) => `You prefer ${labelOf(a)} to ${labelOf(b)}.`);
  list("given", sentences);
}

function showSliders(weights, found) {
  weightSliders.forEach((slider, j) => {
    const [own, ends] = [shareText(weights[j] / sum(weights)), holding(weights, j, found)];
    slider.value = (100 * weights[j]) / sum(weights);
    slider.ariaValueText = `${own} of the weight`;
    write(all(".share, .rate, .hold", slider.parentNode), [own, exchangeRate(weights, j), ends && holdingText(ends)]);
    span(slider.parentNode.querySelector(".band span"), ends?.[0].share ?? 0, ends?.[1].share ?? 0);
  });
  reveal({ outside: !areAllowed(weights) });
}

// A slider's value rises to the right, while stops go from strict to loose. This turns either into the other.
const turned = (c, position) => (limits[c].sign > 0 ? limits[c].stops.length - 1 - position : position);

function showLimits({ candidates }, stops) {
  limitSliders.forEach((slider, c) => {
    slider.value = turned(c, stops[c]);
    slider.ariaValueText = slider.labels[0].textContent = limits[c].texts[stops[c]];
  });
  say({ candidates: fixed(candidates.length, 0) });
}

// Blocks fit any width, so a table keeps them unless its columns have room.
function unstackWhereWide(table) {
  const wide = matchMedia(`(min-width: ${3 + 6 * table.tHead.rows[0].cells.length}rem)`);
  wide.onchange = () => table.classList.toggle("stacked", !wide.matches);
  wide.onchange();
}

function showChart({ rows }, stops) {
  write(all("#legend .label"), rows.map(labelOf));
  all(".plot").forEach((plot, strip) => {
    all(".lane", plot).forEach(({ children: [bar, dot] }, place) => {
      const [from, middle, to] = alternatives[rows[place] ?? rows[0]].lanes[strip];
      span(bar, from, to);
      span(dot, middle, middle);
    });
  });
  for (const line of all(".limit-line")) {
    const at = limits[line.dataset.limit].lines[stops[line.dataset.limit]];
    span(line, at, at);
    line.hidden = at < 0 || at > 1;
  }
}
