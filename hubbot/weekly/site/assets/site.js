"use strict";
// The page's state, its controls and the loading of its data. Whatever a team wrote enters the page as text only.
(() => {
  const PALETTE = [
    "#1d63b8", "#e07b1a", "#1f9a6b", "#c93a5a", "#7a55c2", "#1298b0",
    "#9a6a3a", "#c456a8", "#7d9220", "#55687d", "#b39700", "#3f3fa8",
  ];
  const SHOWN_AT_FIRST = 3;
  const byId = (id) => document.getElementById(id);
  const index = JSON.parse(byId("index").textContent);
  const places = new Map(index.places);
  const parts = new Map(Object.entries(index.held ?? {}));
  const loading = new Map();
  const colours = new Map();
  const boxes = new Map();
  // Until the reader picks models, each chart shows the first few that it has.
  let state, picked, chosen;
  let drawing = 0;

  window.hubbotPart = (key, data) => parts.set(key, data);

  async function load(key) {
    if (!parts.has(key) && index.parts[key]) {
      if (!loading.has(key)) {
        const script = Object.assign(document.createElement("script"), { src: index.parts[key] });
        loading.set(key, new Promise((onload, onerror) => document.head.append(Object.assign(script, { onload, onerror }))));
      }
      await loading.get(key).finally(() => loading.delete(key));
    }
    return parts.get(key);
  }

  // Fills a menu, and gives the wanted value if it is on offer, or else the fallback.
  function offer(id, options, wanted, fallback = options[0]?.[0]) {
    const menu = byId(id);
    if (menu.length !== options.length || options.some(([value], place) => menu[place].value !== value)) {
      menu.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
    }
    return (menu.value = options.some(([value]) => value === wanted) ? wanted : fallback);
  }

  function fixed(id) {
    return offer(id, [...byId(id)].map((option) => [option.value, option.text]), state[id]);
  }

  // A model keeps its colour while it is chosen, and a newly chosen one takes the least used.
  function paint(present) {
    for (const id of colours.keys()) if (!chosen.has(id)) colours.delete(id);
    for (const id of chosen) {
      const uses = PALETTE.map((colour) => [...colours.values()].filter((used) => used === colour).length);
      if (!colours.has(id)) colours.set(id, PALETTE[uses.indexOf(Math.min(...uses))]);
    }
    for (const [id, box] of boxes) {
      box.checked = chosen.has(id);
      box.style.accentColor = colours.get(id) ?? "";
      box.parentElement.classList.toggle("absent", !present.has(id));
    }
    byId("count").textContent = `${chosen.size} of ${boxes.size}`;
  }

  function remember() {
    const query = new URLSearchParams(state);
    if (picked) for (const id of picked.size ? picked : [""]) query.append("model", id);
    history.replaceState(null, "", `#${query}`);
  }

  function recall() {
    const query = new URLSearchParams(location.hash.slice(1));
    picked = query.has("model") ? new Set(query.getAll("model").filter((id) => boxes.has(id))) : undefined;
    query.delete("model");
    state = Object.fromEntries(query);
    draw();
  }

  function showView() {
    const views = [...document.querySelectorAll("main > section")];
    const view = views.find((section) => section.id === state.view) ?? views[0];
    for (const section of views) section.hidden = section !== view;
    for (const button of document.querySelectorAll("nav button")) {
      button.setAttribute("aria-current", button.dataset.view === view.id);
    }
    return view.id;
  }

  function choose() {
    const keyOf = (subject) => (index.subjects.find((other) => other.name === subject.name) === subject ? subject.name : `${subject.number}`);
    const target = offer("target", index.subjects.map((subject) => [keyOf(subject), subject.name]), state.target);
    const subject = index.subjects.find((each) => keyOf(each) === target);
    const place = offer("location", subject.locations.map(([code]) => [code, places.get(code)]), state.location);
    const round = offer("round", subject.rounds.map((each) => [each, each]).reverse(), state.round);
    byId("earlier").disabled = round === subject.rounds[0];
    byId("later").disabled = round === subject.rounds.at(-1);
    return { subject, place, round, folder: `${subject.number}/${new Map(subject.locations).get(place)}` };
  }

  async function draw() {
    const turn = ++drawing;
    if (showView() !== "forecasts") return remember();
    if (!index.subjects.length) return void (byId("status").textContent = "The hub has no valid forecast yet.");
    const { subject, place, round, folder } = choose();
    let forecasts, truth;
    try {
      [forecasts, truth] = await Promise.all([load(`${folder}/${round}`), load(`${folder}/truth`)]);
    } catch {
      Plotly.purge("chart");
      return void (byId("status").textContent = "The data did not load. Reload the page: the site may have been rebuilt.");
    }
    if (turn !== drawing) return;

    const here = forecasts?.[place] ?? { models: {}, observed: {} };
    const present = new Map(Object.entries(here.models));
    chosen = picked ?? new Set(index.shown.filter((id) => present.has(id)).slice(0, SHOWN_AT_FIRST));
    paint(present);
    const steps = Object.keys(here.observed).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    // A year's total is one number to forecast, and no course over time.
    const isFan = !subject.categories && steps.every(figures.isDate) && !subject.yearly;
    const ahead = steps.find((each) => each >= round) ?? steps[0];
    const step = offer("step", steps.map((each) => [each, each]), state.step, ahead);
    const hidden = { step: isFan || steps.length < 2, history: !isFan, intervals: Boolean(subject.categories) };
    for (const [id, value] of Object.entries(hidden)) byId(id).parentElement.hidden = value;

    const models = [...chosen]
      .filter((id) => present.has(id) && (isFan || step in present.get(id)))
      .map((id) => ({ id, colour: colours.get(id), steps: present.get(id) }));
    const view = {
      subject: subject.name,
      categories: subject.categories,
      round,
      step,
      observed: here.observed[step],
      truth: (truth?.at[place] ?? []).map((value, column) => [truth.dates[column], value]),
      intervals: Number(fixed("intervals")),
      history: fixed("history"),
    };
    const { data, layout } = (isFan ? figures.fans : subject.categories ? figures.probabilities : figures.ranges)(models, view);
    const lacking = chosen.size - models.length;
    byId("status").textContent = [
      chosen.size ? "" : "Choose a model.",
      lacking ? `${lacking} of the chosen models ${lacking === 1 ? "has" : "have"} no forecast here.` : "",
      typeof view.observed === "string" ? `Observed: ${view.observed.replaceAll("_", " ")}.` : "",
    ].join(" ").trim();
    remember();
    // Plotly's other buttons include one that uploads the chart.
    const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
    await Plotly.react("chart", data, layout, { responsive: true, displaylogo: false, modeBarButtons });
    byId("chart").dataset.drawn = turn;
  }

  function set(name, value) {
    state[name] = value;
    draw();
  }

  for (const model of index.models) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", value: model.id });
    const label = document.createElement("label");
    label.title = [model.team_name, model.model_name, model.methods].filter(Boolean).join("\n");
    label.append(box, model.id);
    box.onchange = () => {
      (picked ??= new Set(chosen))[box.checked ? "add" : "delete"](model.id);
      draw();
    };
    boxes.set(model.id, box);
    byId("models").append(label);
  }
  for (const menu of document.querySelectorAll("select")) menu.onchange = () => set(menu.id, menu.value);
  for (const button of document.querySelectorAll("nav button")) button.onclick = () => set("view", button.dataset.view);
  for (const [id, move] of [["earlier", 1], ["later", -1]]) {
    byId(id).onclick = () => set("round", byId("round")[byId("round").selectedIndex + move].value);
  }
  for (const button of document.querySelectorAll("[data-pick]")) {
    button.onclick = () => {
      const wanted = (model) => ({ all: true, designated: model.designated })[button.dataset.pick];
      picked = new Set(index.models.filter((m) => wanted(m) && !boxes.get(m.id).parentElement.hidden).map((m) => m.id));
      draw();
    };
  }
  byId("search").oninput = ({ target }) => {
    for (const [id, box] of boxes) box.parentElement.hidden = !id.toLowerCase().includes(target.value.toLowerCase());
  };
  addEventListener("hashchange", recall);
  recall();
})();
