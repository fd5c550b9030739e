// Draws the charts of a round's report. The report holds this module and all that it imports.

import { forecastCharts, slackCharts } from "./charts/headlines.js";
import { fill } from "./dom.js";
import { useWords } from "./words.js";

const given = JSON.parse(document.querySelector("#figures").textContent);
const size = { height: 185 };
useWords(given.words);
fill(
  document.querySelector("#charts"),
  forecastCharts(given.round, given.before, size),
  slackCharts(given.round, size),
);
