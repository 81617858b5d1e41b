// Draws the view that the address names, whenever the address, the theme or the window's width changes.
import { addressWith, currentChoices } from "site/address.js";
import { index, LoadError } from "site/data.js";
import { byId, fill, setHeading } from "site/dom.js";
import { showForecasts } from "site/forecasts_view.js";
import { showLocations } from "site/locations_view.js";
import { Choices } from "site/menus.js";
import { showModel } from "site/model_view.js";
import { showScores } from "site/scores_view.js";
import { showSubmissions } from "site/submissions_view.js";

const NO_FORECASTS = "The hub has no forecast to draw yet.";
const VIEWS = {
  forecasts: { show: showForecasts, needs: index.targets, otherwise: NO_FORECASTS },
  locations: { show: showLocations, needs: index.targets, otherwise: NO_FORECASTS },
  scores: { show: showScores, needs: index.rankings, otherwise: "There are no scores yet." },
  model: { show: showModel, needs: index.models, otherwise: NO_FORECASTS },
  submissions: { show: showSubmissions, needs: index.models, otherwise: NO_FORECASTS },
};
const tabs = [...document.querySelectorAll("nav a")];
const main = document.querySelector("main");
let drawing = Promise.resolve();
let waiting = 0;
let followedLink = false;

/** Draws the page once any earlier drawing has ended, so that data which load slowly cannot overwrite a later view. */
function redraw() {
  waiting += 1;
  main.setAttribute("aria-busy", true);
  drawing = drawing.then(async () => {
    await draw().catch(reportError);
    waiting -= 1;
    main.setAttribute("aria-busy", waiting > 0);
  });
}

async function draw() {
  const current = tabs.find((tab) => tab.dataset.view === currentChoices().get("view")) ?? tabs[0];
  const name = current.dataset.view;
  const focused = document.activeElement;
  for (const section of main.querySelectorAll(":scope > section")) section.hidden = section.id !== name;
  byId(name).hidden = !(await showView(VIEWS[name]));
  for (const tab of tabs) {
    tab.href = addressWith({ view: tab.dataset.view });
    tab.setAttribute("aria-current", tab === current ? "page" : "false");
  }
  document.title = [byId("title").textContent, index.title].filter(Boolean).join(" · ");

  if (followedLink) {
    byId("view").scrollIntoView({ block: "start" });
    byId("view").focus({ preventScroll: true });
  } else if (!focused.isConnected) {
    // Tables and lists are made anew, so the focus moves to the element that took the place of the one that had it.
    byId(focused.id)?.focus({ preventScroll: true });
  }
  followedLink = false;
}

/** Shows a view, or else a notice of why it cannot be shown. Gives whether it was shown. */
async function showView({ show, needs, otherwise }) {
  const choices = new Choices();
  fill("notice");
  try {
    if (needs.length) {
      await show(choices);
    } else {
      setHeading();
      fill("notice", otherwise);
    }
  } catch (error) {
    const isUnloaded = error instanceof LoadError;
    fill(
      "notice",
      isUnloaded
        ? "The data did not load. Reload the page, as the site may have been rebuilt."
        : "This view could not be drawn.",
    );
    if (!isUnloaded) reportError(error);
  }
  choices.show();
  return byId("notice").hidden;
}

main.addEventListener("click", (event) => {
  const link = event.target.closest('a[href^="#"]');
  followedLink = Boolean(link) && link.href !== location.href && !(event.ctrlKey || event.metaKey);
});
addEventListener("hashchange", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

// A phone's window also changes its height as the page scrolls, which is no reason to draw it again.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth === drawnWidth) return;
  drawnWidth = innerWidth;
  if (waiting < 2) redraw();
});
redraw();
