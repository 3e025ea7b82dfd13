// The atlas's Vega-Lite specifications. A series is its first day followed by its values.
"use strict";

const timeOf = (day) => Date.parse(atlas.first) + day * 864e5;
const COMMON = {
  width: "container",
  autosize: { type: "fit-x", contains: "padding" },
  config: {
    view: { stroke: null },
    axis: { labelFontSize: 12, titleFontSize: 13, titleFontWeight: "normal", gridColor: "#E9ECEF" },
    legend: { labelFontSize: 12, titleFontSize: 13, orient: "top" },
  },
};

function placeCharts(places) {
  const points = (key, second) =>
    places.flatMap((place) => {
      const [first, ...values] = place[key];
      return values.map((value, k) => ({
        place: place.name, date: timeOf(first + k), value, upper: second && place[second][k + 1],
      }));
    });
  const color = { field: "place", legend: null, scale: { domain: places.map((p) => p.name), range: atlas.colours } };
  const tooltip = [
    { field: "place" },
    { field: "date", timeUnit: "utcyearmonthdate", title: "date" },
    { field: "value", type: "quantitative" },
  ];
  const layer = (values, mark, more) => ({ data: { values }, mark: { clip: true, ...mark }, encoding: { color, tooltip, ...more } });
  const line = (key, style) => layer(points(key), { type: "line", strokeWidth: 2.2, ...style });
  const most = (...keys) => Math.max(0, ...keys.flatMap((key) => points(key).map((point) => point.value)));
  const chart = (title, caption, layers, top) => ({
    ...COMMON,
    height: 230,
    description: caption,
    encoding: {
      x: { field: "date", type: "temporal", title: null, scale: { type: "utc" }, axis: { format: "%b", tickCount: "month" } },
      y: { field: "value", type: "quantitative", title, scale: top ? { domain: [0, top] } : {} },
    },
    layer: layers,
  });

  const unit = places.every((place) => place.population) ? "Daily deaths per million" : "Daily deaths (per million if known)";
  const reported = places.length === 1
    ? layer(points("reported"), { type: "area", interpolate: "step", color: "#B8BEC4" }, { color: { value: "#B8BEC4" } })
    : layer(points("reported"), { type: "circle", size: 10, opacity: 0.35 });
  const dashed = { strokeDash: [5, 3], strokeWidth: 1.5 };
  const atOne = (mark) => ({ data: { values: [{ value: 1 }] }, mark: { color: "#1D2329", ...mark }, encoding: { x: null } });
  const one = atOne({ type: "rule", strokeWidth: 1.5 });
  const oneLabel = atOne({ type: "text", text: "R = 1", x: 4, dy: 9, align: "left", fontSize: 12 });
  const band = layer(points("low", "high"), { type: "area", opacity: 0.2 }, { y2: { field: "upper" } });
  return [
    most("reported") && chart(unit, "Reported deaths and the renewal fit. Very large reports are cut off.",
      [reported, line("fitted")], Math.min(most("reported", "fitted"), 3 * most("fitted") || Infinity)),
    most("r", "paperR") && chart("Effective R", "Rₑ by the renewal method with its 90% band, and by the paper's (dashed). Above the black line at 1, the epidemic was growing. Values above 4 are cut off.",
      [band, one, line("r"), line("paperR", dashed), oneLabel], Math.min(Math.max(most("high", "paperR"), 1.5), 4)),
    most("infectious") && chart("% infectious", "The share infectious, by the renewal method, up to its last firm date.", [line("infectious")]),
    most("ever") && chart("% ever infected", "The share ever infected, by the renewal method, up to its last firm date.", [line("ever")]),
    most("projected", "paperProjected") && chart(unit,
      "The fit (faint), and 60 days of the paper's feedback rule from each method's last firm date (the paper's dashed). A scenario, not a forecast.",
      [line("fitted", { opacity: 0.35 }), line("projected"), line("paperProjected", dashed)]),
  ].filter(Boolean);
}

function mapChart(layer, week, width) {
  const features = (feature) => ({ values: shapes, format: { type: "topojson", feature } });
  const values = Object.entries(atlas.mapped).map(([id, [index, first, ...r]]) => ({ id, index, name: atlas.names[index], first, r }));
  const scale = { type: "threshold", domain: [0.7, 0.85, 1, 1.15, 1.3], range: ["#2166AC", "#67A9CF", "#D1E5F0", "#FDDBC7", "#EF8A62", "#B2182B"] };
  return {
    ...COMMON,
    height: Math.min(0.62 * width, 520),
    description: "A map of effective R in the United States.",
    params: [{ name: "week", value: week }],
    projection: { type: "identity" },
    layer: [
      { data: features("nation"), mark: { type: "geoshape", fill: "#B8BEC4" } },
      {
        data: features(layer),
        transform: [
          { lookup: "id", from: { data: { values }, key: "id", fields: ["index", "name", "first", "r"] } },
          { filter: "isValid(datum.r)" },
          { calculate: "datum.r[week - datum.first] || null", as: "value" },
        ],
        mark: { type: "geoshape", cursor: "pointer", invalid: null },
        encoding: {
          color: { condition: { test: "!isValid(datum.value)", value: "#B8BEC4" }, field: "value", type: "quantitative", title: "Effective R", scale },
          tooltip: [{ field: "name", title: "place" }, { field: "value", title: "Rₑ" }],
        },
      },
      { data: features("states"), mark: { type: "geoshape", fill: null, stroke: "#444", strokeWidth: 0.5 } },
    ],
  };
}
