// The frame of the app: the login, the address, and noticing what changes on disk.
// The address is #/STUDY/VIEW/FILE, so a reload or a link shows the same thing.
import { make } from "../parts/dom.js";
import { request, studyApi } from "./api.js";
import { filesView } from "./files.js";
import { networkView } from "./network.js";
import { runView } from "./run.js";
import { settingsView } from "./settings.js";
import { startView } from "./start.js";
import { tablesView } from "./tables.js";
import { versionsView } from "./versions.js";
import { address, ask, complain, fill, section, waiting } from "./widgets.js";

const VIEWS = {
  files: ["Files", filesView],
  tables: ["Tables", tablesView],
  network: ["Today and what if", networkView],
  settings: ["Settings", settingsView],
  run: ["Run and report", runView],
  versions: ["Versions", versionsView],
};
const POLL_MS = 1500;
const stateLine = make("span", { class: "state", role: "status" });
let shown = null;

// What a view gets: the study as the server describes it, and the ways to change it.
async function opened(name) {
  const api = studyApi(name),
    study = { api, onState: () => {}, hasUnsavedInput: false, saving: 0, redraw: show };
  study.reload = async () => Object.assign(study, await api.get(""));
  // A change of our own must not be taken for one from elsewhere.
  study.change = async (work) => {
    study.saving++;
    try {
      return await work();
    } finally {
      await study.reload().finally(() => study.saving--);
    }
  };
  study.editSettings = (edits, message) =>
    study
      .change(() => api.post("settings", { edits, message, stamp: study.settings_stamp }))
      .catch((error) => {
        if (error.status === 409) show();
        throw error;
      });
  return study.reload();
}

function showState({ run, results }) {
  const busy = run.state === "running" || run.state === "cancelling";
  stateLine.textContent = busy
    ? "Running…"
    : results?.edited_since.length
      ? "The results are out of date"
      : "";
}

async function show() {
  const [name, view, file] = location.hash.slice(2).split("/").map(decodeURIComponent);
  const box = make("div", {}, waiting("Opening…")),
    mine = { box },
    current = view in VIEWS ? view : "tables";
  const tabs = Object.entries(VIEWS).map(([key, [title]]) =>
    make("a", { href: address(name, key), "aria-current": key === current && "page" }, title),
  );
  shown = mine;
  stateLine.textContent = "";
  document.title = name ? `${name} · chainfront` : "chainfront";
  fill(
    document.getElementById("top"),
    make("a", { class: "brand", href: "#/" }, "chainfront"),
    name && make("strong", {}, name),
    name && make("nav", {}, tabs),
    stateLine,
  );
  fill(document.getElementById("view"), box);
  try {
    if (!name) return await startView(box);
    mine.study = await opened(name);
    showState(mine.study);
    if (mine.study.model !== "design") tabs[Object.keys(VIEWS).indexOf("network")].remove();
    await VIEWS[current][1](box, mine.study, file);
  } catch (error) {
    fill(box, section("This cannot be shown", make("p", { class: "lines" }, error.message)));
  }
}

async function poll() {
  const study = shown?.study,
    stamp = study?.stamp;
  const state = study && !study.saving && (await study.api.get("state").catch(() => null));
  if (state && shown.study === study && !study.saving && study.stamp === stamp) {
    showState(state);
    study.onState(state);
    if (state.stamp !== stamp) {
      study.stamp = state.stamp;
      complain({
        message:
          "The study was changed in another tab or program." +
          (study.hasUnsavedInput
            ? " What you typed here is not saved. Reload to see the change."
            : " It is shown as it is now."),
      });
      if (!study.hasUnsavedInput) show();
    }
  }
  setTimeout(poll, POLL_MS);
}

// Asks before the settings that were typed, but not saved, are lost.
async function mayLeave({ oldURL, newURL }) {
  if (!shown?.study?.hasUnsavedInput) return true;
  history.replaceState(null, "", oldURL);
  if (!(await ask("Leave without saving your changes?", "Leave"))) return false;
  history.replaceState(null, "", newURL);
  return true;
}

async function route() {
  if (location.hash.startsWith("#login=")) {
    const secret = location.hash.slice("#login=".length);
    history.replaceState(null, "", "#/");
    await request("POST", "login", { secret }).catch(complain);
  } else {
    document.getElementById("messages").replaceChildren();
  }
  await show();
}

addEventListener("hashchange", async (event) => (await mayLeave(event)) && route());
// A file that is dropped beside a drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
poll();
route();
