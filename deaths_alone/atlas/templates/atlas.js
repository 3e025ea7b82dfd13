// The atlas's page: search, the chosen places (named in the address), the map and the table.
"use strict";

const details = {}; // filled by the scripts in places/
const byId = (id) => document.getElementById(id);
const plain = (text) => text.normalize("NFD").replace(/[\p{M}.]/gu, "").toLowerCase();
const dateOf = (day) => new Date(timeOf(day)).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });
const figure = (value, digits = 0) =>
  value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
// What people type for a place that the data call something else. Case, accents and full stops do not count.
const OTHER_NAMES = {
  US: ["USA", "United States", "United States of America", "America"],
  "United Kingdom": ["UK", "Britain", "Great Britain"],
  "New York City (only)": ["NYC", "New York City"],
  "New York City (plus)": ["NYC (plus)"],
  "Korea, South": ["South Korea"],
  Czechia: ["Czech Republic"],
  Burma: ["Myanmar"],
};
const searchable = atlas.names.map((name) => [name, ...(OTHER_NAMES[name] ?? [])].map(plain));
const DIGITS = { deaths: 0, deaths_t30: 0 };
const PAGE = 100;

// Children that are strings become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const address = (indices) => "#" + new URLSearchParams(indices.map((index) => ["place", atlas.names[index]]));
const requested = () => new URLSearchParams(location.hash.slice(1)).getAll("place");
const chosen = () => [...new Set(requested())].map((name) => atlas.names.indexOf(name)).filter((index) => index >= 0).slice(-atlas.colours.length);
const link = (index) => element("a", { href: address([index]) }, atlas.names[index]);

// A place with exactly that name comes first, then those that begin with it. Ties go to the most deaths.
function matches() {
  const query = plain(byId("search").value.trim());
  const terms = query.split(/[\s,]+/);
  const rank = (index) => (searchable[index].includes(query) ? 2 : searchable[index].some((name) => name.startsWith(query)) ? 1 : 0);
  return [...searchable.keys()]
    .filter((index) => searchable[index].some((name) => terms.every((term) => name.includes(term))))
    .sort((a, b) => rank(b) - rank(a) || atlas.totals[b] - atlas.totals[a]);
}

function showMatches() {
  const query = byId("search").value.trim();
  const rows = (query ? matches().slice(0, 8) : []).map((index) => {
    const overlay = element("button", { onclick: () => (location.hash = address([...chosen(), index])) }, "Overlay");
    return element("li", {}, link(index), element("span", { className: "soft" }, atlas.kinds[index]), chosen().length && overlay);
  });
  byId("matches").replaceChildren(...(query && !rows.length ? [element("li", {}, `No place matches “${query}”.`)] : rows));
}

async function load(index) {
  const file = Math.floor(index / atlas.perFile);
  if (!details[file]) {
    await new Promise((onload, onerror) => document.head.append(element("script", { src: `places/${file}.js`, onload, onerror })));
  }
  return { ...details[file][index % atlas.perFile], index, name: atlas.names[index], population: atlas.populations[index] };
}

function card(place, position) {
  const { index, warnings } = place;
  const { renewal, paper } = atlas.tables;
  const day = renewal.day[index];
  const on = (series) => series[day - series[0] + 1] ?? null;
  const remove = () => (location.hash = address(chosen().filter((other) => other !== index)));
  const people = place.population ? `among ${figure(place.population)} people` : "in a population that is not known";
  const finding = renewal.r_effective_today[index] === null
    ? `No estimate of Rₑ${day === null ? "" : ` on ${dateOf(day)}`}: ${atlas.notes[renewal.note[index]]}.`
    : `On ${dateOf(day)}, Rₑ was ${figure(renewal.r_effective_today[index], 2)} (90% band ${figure(on(place.low), 2)} to ${figure(on(place.high), 2)}).`;
  const stop = paper.day[index] === null
    ? `The paper's method gives no estimate: ${atlas.notes[paper.note[index]]}.`
    : `The paper's method ends on ${dateOf(paper.day[index])}.`;
  return element("div", { className: "lead card", style: `border-color: ${atlas.colours[position]}` },
    element("h3", {}, place.name, element("button", { onclick: remove, ariaLabel: `Remove ${place.name}` }, "Remove")),
    element("p", {}, `${figure(atlas.totals[index])} deaths ${people}. `, element("strong", {}, finding), " ", stop),
    warnings.length
      ? element("details", { open: chosen().length === 1 }, element("summary", {}, `Data warnings (${warnings.length})`),
        element("ul", { className: "warnings" }, ...warnings.map((text) => element("li", {}, text))),
        element("p", { className: "soft" }, "These repairs are the renewal method's. The paper's takes the counts at face value."))
      : element("p", { className: "soft" }, "No data warnings."));
}

let drawn = [];
async function showPlaces() {
  const hash = location.hash;
  const notes = requested().filter((name) => !atlas.names.includes(name)).map((name) => `There is no place named “${name}”.`);
  const places = await Promise.all(chosen().map(load)).catch(() => {
    notes.push("The data could not be loaded. The folder “places” must be beside this page.");
    return [];
  });
  if (hash !== location.hash) return; // a later choice has taken over
  drawn.forEach((chart) => chart.then(({ finalize }) => finalize()));
  byId("view").hidden = !places.length && !notes.length;
  byId("cards").replaceChildren(...notes.map((text) => element("p", { className: "lead" }, text)), ...places.map(card));
  byId("charts").replaceChildren();
  document.title = [...places.map((place) => place.name), "The atlas of deaths alone"].join(" · ");
  drawn = placeCharts(places).map((spec) => {
    const box = element("div", { className: "chart" });
    byId("charts").append(element("figure", {}, box, element("figcaption", {}, spec.description)));
    return vegaEmbed(box, spec, { actions: false, renderer: "svg", mode: "vega-lite" });
  });
}

let map;
async function showMap() {
  map?.finalize();
  const spec = mapChart(byId("layer").value, byId("week").valueAsNumber, byId("map").clientWidth);
  map = await vegaEmbed(byId("map"), spec, { actions: false, renderer: "canvas", mode: "vega-lite" });
  map.view.addEventListener("click", (_, item) => item?.datum?.index >= 0 && (location.hash = address([item.datum.index])));
  showWeek();
}

function showWeek() {
  const week = byId("week").valueAsNumber;
  byId("week").ariaValueText = byId("week-date").value = dateOf(atlas.weeks[week]);
  map?.view.signal("week", week).runAsync();
}

const order = { column: "totals", sign: -1, limit: PAGE };
const current = () => ({ name: atlas.names, totals: atlas.totals, ...atlas.tables[byId("method").value] });

function listed() {
  const values = current()[order.column];
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  return matches()
    .filter((index) => ["", atlas.kinds[index]].includes(byId("kind").value))
    .sort((a, b) => (values[a] === null) - (values[b] === null) || order.sign * compare(values[a], values[b]));
}

function showTable() {
  const table = current(), rows = listed();
  const header = ([column, label]) => {
    const onclick = () => {
      Object.assign(order, { column, sign: order.column === column ? -order.sign : column === "name" ? 1 : -1 });
      showTable();
      byId(`sort-${column}`).focus();
    };
    const ariaSort = column !== order.column ? "none" : order.sign > 0 ? "ascending" : "descending";
    return element("th", { ariaSort }, element("button", { onclick, id: `sort-${column}` }, label));
  };
  const row = (index) => element("tr", { title: atlas.notes[table.note[index]] }, element("th", {}, link(index)),
    ...Object.keys(atlas.columns).map((column) => element("td", {}, figure(table[column][index], DIGITS[column] ?? 2))),
    element("td", {}, table.day[index] === null ? "–" : dateOf(table.day[index])));
  byId("table").tHead.replaceChildren(element("tr", {}, ...Object.entries({ name: "Place", ...atlas.columns, day: "Today" }).map(header)));
  byId("table").tBodies[0].replaceChildren(...rows.slice(0, order.limit).map(row));
  byId("shown").textContent = `${figure(Math.min(order.limit, rows.length))} of ${figure(rows.length)} shown`;
  byId("more").hidden = rows.length <= order.limit;
}

function download() {
  const table = current(), columns = Object.keys(atlas.columns);
  const text = (value) => `"${value.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = listed().map((index) => [
    text(atlas.names[index]), text(atlas.kinds[index]), atlas.populations[index],
    table.day[index] === null ? "" : new Date(timeOf(table.day[index])).toISOString().slice(0, 10),
    ...columns.map((column) => table[column][index]), text(atlas.notes[table.note[index]]),
  ]);
  const headers = ["place", "kind", "population", "today", ...columns.map((name) => name.replace("deaths", "deaths_per_million")), "note"];
  const file = new Blob([[headers, ...rows].join("\n") + "\n"], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: `atlas-${byId("method").value}.csv` }).click();
}

byId("count").textContent = figure(atlas.names.length);
byId("kind").append(...[...new Set(atlas.kinds)].map((kind) => element("option", {}, kind)));
Object.assign(byId("week"), { max: atlas.weeks.length - 1, value: atlas.weeks.length - 5, oninput: showWeek });
byId("layer").onchange = showMap;
byId("kind").onchange = byId("method").onchange = showTable;
byId("download").onclick = download;
byId("more").onclick = () => { order.limit += 5 * PAGE; showTable(); };
byId("search").oninput = () => { showMatches(); showTable(); };
byId("search").onkeydown = (event) => event.key === "Enter" && byId("matches").querySelector("a")?.click();
addEventListener("hashchange", async () => {
  byId("search").value = "";
  byId("search").oninput();
  await showPlaces();
  byId("search").scrollIntoView();
});
showTable();
showMap();
showPlaces();
