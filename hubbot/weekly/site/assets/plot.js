// What all charts share: Plotly's settings, and the colours of the light or dark theme.
import { byId, narrowScreen } from "site/dom.js";

export const MOST_IN_LEGEND = 8;
const LEGEND = {
  orientation: "h",
  x: 0,
  y: 1,
  yanchor: "bottom",
  traceorder: "normal",
  // Models are chosen in the list, where the address keeps the choice.
  itemclick: false,
  itemdoubleclick: false,
};

/** Reads a colour from the style sheet, which has one for each theme. */
export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function faded(colour, opacity) {
  const [red, green, blue] = colour.match(/\w\w/g).map((part) => Number.parseInt(part, 16));
  return `rgba(${red},${green},${blue},${opacity})`;
}

/** Keeps text as text. Plotly reads tags and entities in whatever it is given. */
export function escaped(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function dottedLine(ends) {
  return { type: "line", line: { color: themeColour("soft"), width: 1.25, dash: "dot" }, ...ends };
}

/** Gives the part of a layout that marks a place on the x axis. */
export function markAt(x, text) {
  return {
    shapes: [dottedLine({ x0: x, x1: x, yref: "paper", y0: 0, y1: 1 })],
    annotations: [{ x, yref: "paper", y: 1, yanchor: "top", xanchor: "right", text, showarrow: false }],
  };
}

/** Draws a figure of {data, layout, height}. Its layout need only say what is not the same in every chart. */
export async function plot(id, { data, layout, height }) {
  const isNarrow = narrowScreen.matches;
  const axis = {
    gridcolor: themeColour("grid"),
    zerolinecolor: themeColour("edge"),
    automargin: true,
    exponentformat: "none",
    separatethousands: true,
    ticklabelstandoff: 6,
    fixedrange: isNarrow,
  };
  const fewDates = isNarrow && layout.xaxis.type === "date" ? { tickangle: 0, nticks: 4 } : {};
  byId(id).style.height = height ? `${height}px` : "";
  const wholeLayout = {
    height: byId(id).clientHeight,
    width: byId(id).clientWidth,
    paper_bgcolor: themeColour("card"),
    plot_bgcolor: themeColour("card"),
    font: { family: "system-ui, sans-serif", size: isNarrow ? 11 : 13, color: themeColour("ink") },
    margin: { t: 30, r: isNarrow ? 12 : 32, b: 36, l: 30 },
    modebar: { orientation: "v" },
    legend: { ...LEGEND },
    hovermode: "closest",
    hoverlabel: { bgcolor: themeColour("card"), align: "left", font: { color: themeColour("ink") } },
    // On a phone, a finger on the chart should scroll the page.
    dragmode: isNarrow ? false : "zoom",
    ...layout,
    xaxis: { ...axis, ...fewDates, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
  };
  // Plotly's other buttons include one that uploads the chart.
  const modeBarButtons = [["toImage", "resetScale2d"]];
  await Plotly.react(id, data, wholeLayout, { displaylogo: false, displayModeBar: !isNarrow, modeBarButtons });
}
