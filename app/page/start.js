// The first page: the workspace's studies, and three ways to start a new one.
import { make } from "../parts/dom.js";
import { request, studyApi } from "./api.js";
import { address, button, dropZone, fill, input, quiet, row, section, select, waiting } from "./widgets.js";

export async function startView(box) {
  fill(box, waiting("Opening the workspace. A new one takes a few seconds…"));
  const workspace = await request("GET", "workspace"),
    taken = new Set(workspace.studies.map((study) => study.name));
  const free = (wanted) =>
    [wanted, ...Array.from({ length: taken.size + 1 }, (_, n) => `${wanted}-${n + 2}`)].find(
      (each) => !taken.has(each),
    );
  const name = input("The new study's name", "", { placeholder: free("my-study") }),
    progress = make("div");
  const model = select(
    "Model",
    workspace.models.map((each) => [each.name, `${each.name}: ${each.title}`]),
    "design",
  );
  const example = select(
    "Example",
    workspace.examples.map((each) => [each.name, `${each.name} (${each.model})`]),
  );

  async function create(start, view, files = []) {
    const chosen = name.value.trim().replaceAll(" ", "-") || name.placeholder;
    await request("POST", "studies", { json: { name: chosen, model: model.value, start } });
    const failures = [];
    for (const file of files) {
      fill(progress, waiting(`Copying ${file.name}…`));
      await studyApi(chosen)
        .upload(file)
        .catch((error) => failures.push(error.message));
    }
    const arrived = new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
    location.hash = address(chosen, view);
    await arrived;
    if (failures.length) throw new Error(failures.join("\n"));
  }

  const studies = workspace.studies.map((study) =>
    make(
      "li",
      {},
      make(
        "a",
        { href: address(study.name, "tables") },
        study.name,
        " ",
        make("span", { class: "quiet" }, study.model),
      ),
    ),
  );
  fill(
    box,
    make("h1", {}, `Workspace ${workspace.name}`),
    make(
      "div",
      { class: "cards" },
      section(
        "Start a study",
        row("Name", name),
        row("Model", model),
        quiet("Choose design, unless you need vehicle routes."),
        dropZone(
          "Drop your own files here, such as an export of orders. CSV, workbooks and parquet are read. They are copied, and the originals never change.",
          (files) => create("files", "files", files),
        ),
        progress,
        row(
          "Or",
          button("Start from a template", () => create("template", "tables")),
        ),
        row(
          "Or",
          button("Copy the example", () => create(example.value, "tables")),
          example,
        ),
      ),
      section(
        "Open a study",
        studies.length ? make("ul", { class: "files" }, studies) : quiet("There is none yet."),
      ),
    ),
  );
}
