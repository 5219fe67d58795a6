"""The app's server: who may ask, where it may write, and that nothing is lost."""

import gzip
import io
import subprocess

import httpx
import pandas as pd
import pytest
from app_server import Refused
from pages import relocation
from support import cli, snapshot, table

from chainfront.models.registry import MODELS


def git(app, *arguments):
    return subprocess.run(
        ["git", *arguments], cwd=app.root, capture_output=True, text=True, check=True
    ).stdout


def rows(app, name, file, **view):
    return app.post(f"/studies/{name}/file/page", {"file": file}, **view)["rows"]


def test_without_the_login_there_is_a_page_but_no_data(app):
    stranger = httpx.Client(base_url=app.origin, trust_env=False, timeout=60)
    assert stranger.get("/").status_code == 200
    for path in ("workspace", "studies/manufacturer", "studies/manufacturer/results/report.html"):
        assert stranger.get(f"/api/{path}").status_code == 401
    assert stranger.post("/api/login", headers={"x-chainfront": "guess"}).status_code == 401
    assert not stranger.cookies
    assert stranger.get("/page/%2e%2e/guard.py").status_code == 404


@pytest.mark.parametrize(
    "header", [{"origin": "http://shop.example"}, {"origin": "null"}, {"host": "shop.example"}]
)
def test_another_site_is_refused_even_with_the_login(app, header):
    assert app.client.get("/workspace").status_code == 200
    assert app.client.get("/workspace", headers=header).status_code == 403


def test_a_plain_form_cannot_change_anything(app):
    form = httpx.Client(base_url=app.origin, cookies=app.client.cookies, trust_env=False)
    assert form.post("/api/studies/manufacturer/run").status_code == 403


def test_no_name_leads_outside_the_workspace(app, name):
    outside = app.root.parent / "outside"
    outside.mkdir()
    (outside / "demand.csv").write_text("customer,quantity\nPrivate,1\n")
    before, folder = snapshot(outside), app.study(name, {})
    for file in ("../../../../outside/demand.csv", r"..\..\sites.csv", str(outside / "lanes.csv")):
        app.upload(name, file, b"customer,quantity\nA,2\n")
    assert sorted(file.name for file in folder.glob("*.csv")) == ["demand.csv", "lanes.csv", "sites.csv"]
    with pytest.raises(Refused, match="422"):
        app.get(f"/studies/{name}/file", file="../../../../outside/demand.csv")
    with pytest.raises(Refused, match="only letters"):
        app.post("/studies", name="../../../outside", model="design", start="template")
    for edit in (["data"], str(outside)), (["scenarios", "x"], {"data": str(outside)}), (["baseline"], "/"):
        with pytest.raises(Refused, match="cannot be set from the app"):
            app.set(name, edit)
    (folder / "modes.csv").symlink_to(outside / "demand.csv")
    with pytest.raises(Refused, match="only inside its workspace"):
        app.get(f"/studies/{name}/file", file="modes.csv")
    assert snapshot(outside) == before


def test_an_upload_past_the_limits_is_refused_before_it_is_sent(app, name):
    app.study(name, {})
    with pytest.raises(Refused, match="it has 9,000 MB"):
        app.post(f"/studies/{name}/may-upload", name="orders.csv", size=9 * 10**9)
    with pytest.raises(Refused, match="not a table"):
        app.upload(name, "photo.png", b"")
    with pytest.raises(Refused, match=r"422.*broken\.xlsx"):
        app.upload(name, "broken.xlsx", b"no workbook")
    assert app.get(f"/studies/{name}")["files"] == []


def test_a_workbook_and_an_archive_become_tables_that_can_be_edited(app, name):
    app.study(name, {})
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        table("site,fixed_cost; Köln,1.5").to_excel(writer, sheet_name="Sites", index=False)
        pd.DataFrame({"customer": ["02134"], "quantity": [3]}).to_excel(
            writer, sheet_name="demand", index=False
        )
    app.upload(name, "network.xlsx", book.getvalue())
    app.upload(name, "modes.csv.gz", gzip.compress(b"mode;cost_per_km\nroad;1,5\n"))
    assert rows(app, name, "Sites.csv") == [["Köln", "1.5"]]
    assert rows(app, name, "demand.csv") == [["02134", "3"]]
    assert rows(app, name, "modes.csv") == [["road", "1,5"]]


def test_an_edit_is_a_commit_and_keeps_the_other_cells_as_they_were_written(app, name):
    folder = app.study(name, {})
    app.upload(name, "demand.csv", "customer;quantity\nKöln;1.234,5\n007;2,50\n=1+1;\n".encode("cp1252"))
    before = app.edit(name, "demand.csv", cells=[[4, 1, "8,25"]])["before"]
    assert (folder / "demand.csv").read_text(
        "utf-8-sig"
    ) == "customer;quantity\nKöln;1.234,5\n007;2,50\n=1+1;8,25\n"
    assert git(app, "log", "-1", "--format=%s") == "Change 1 row of quantity in demand.csv\n"
    assert git(app, "status", "--porcelain", "--", folder) == ""
    app.edit(name, "demand.csv", all_shown={"view": {"filters": {1: ">3"}}, "column": 1, "scale": 2})
    assert [row[1] for row in rows(app, name, "demand.csv")] == ["2469", "2,50", "16,5"]
    assert [row[0] for row in rows(app, name, "demand.csv", sort=1)] == ["007", "=1+1", "Köln"]
    stamp = app.get(f"/studies/{name}/file", file="demand.csv")["stamp"]
    app.post(f"/studies/{name}/file/undo", {"file": "demand.csv"}, revision=before, stamp=stamp)
    assert (folder / "demand.csv").read_text("cp1252").endswith("2,50\n=1+1;\n")


@pytest.mark.parametrize(("wanted", "shown"), [(">1,000", 1), (">1 100", 1), (">1,5", 2), ("<=1.3", 1)])
def test_a_filter_reads_thousands_and_either_decimal_mark(app, name, wanted, shown):
    app.study(name, {"demand": table("customer,quantity; A,1.2; B,900; C,1200")})
    page = app.post(f"/studies/{name}/file/page", {"file": "demand.csv"}, filters={1: wanted})
    assert page["shown"] == shown


def test_an_edit_from_elsewhere_is_never_overwritten_unseen_and_stays_in_the_versions(app, name):
    file = app.study(name, {"demand": table("customer,quantity; A,1")}) / "demand.csv"
    seen = app.get(f"/studies/{name}/file", file="demand.csv")["stamp"]
    file.write_text("customer,quantity\nA,5\n")
    with pytest.raises(Refused, match=r"409.*another tab or program"):
        app.post(f"/studies/{name}/file/edit", {"file": "demand.csv"}, stamp=seen, cells=[[2, 1, "2"]])
    assert file.read_text().endswith("A,5\n")
    app.edit(name, "demand.csv", cells=[[2, 1, "2"]])
    assert git(app, "show", f"HEAD~1:data/studies/{name}/demand.csv").endswith("A,5\n")


def test_settings_keep_the_comments_and_order_and_bad_ones_are_refused(app, name):
    app.study(name, relocation())
    params = app.root / "params.yaml"
    stamp = app.get(f"/studies/{name}")["settings_stamp"]
    params.write_text(before := params.read_text() + "    seed: 3 # agreed with finance\n")
    with pytest.raises(Refused, match="409"):
        app.post(f"/studies/{name}/settings", edits=[(["seed"], 5)], message="Set", stamp=stamp)
    app.set(name, (["seed"], 4))
    assert params.read_text() == before.replace("seed: 3 # agreed", "seed: 4 # agreed")
    with pytest.raises(Refused, match="gap"):
        app.set(name, (["gap"], -1))
    assert params.read_text() == before.replace("seed: 3 # agreed", "seed: 4 # agreed")


def test_a_version_is_restored_with_its_tables_and_settings(app, name):
    folder = app.study(name, relocation(), seed=1)
    revision, before = app.get(f"/studies/{name}/versions")[0]["revision"], snapshot(folder)
    app.edit(name, "sites.csv", deleted_rows=[4])
    app.post(f"/studies/{name}/tables", name="limits")
    app.set(name, (["seed"], 2), (["options", "detour"], 1.4))
    app.post(f"/studies/{name}/restore", revision=revision)
    settings = app.get(f"/studies/{name}")["settings"]
    assert (snapshot(folder), settings["seed"], "options" in settings) == (before, 1, False)


@pytest.mark.slow
def test_data_too_large_for_git_goes_under_dvc_and_can_be_restored(app, name):
    folder = app.study(name, {})
    content = b"destination,quantity\n" + b"".join(b"Customer number %d,1\n" % n for n in range(500_000))
    app.upload(name, "shipments.csv", content)
    revision = app.get(f"/studies/{name}/versions")[0]["revision"]
    assert git(app, "ls-files", folder).split() == [
        f"data/studies/{name}/{file}" for file in (".gitignore", "shipments.csv.dvc")
    ]
    app.edit(name, "shipments.csv", cells=[[500_001, 1, "7"]])
    assert rows(app, name, "shipments.csv", filters={1: "=7"}) == [["Customer number 499999", "7"]]
    app.post(f"/studies/{name}/restore", revision=revision)
    assert (folder / "shipments.csv").read_bytes() == content


@pytest.mark.parametrize("model", MODELS)
def test_every_models_template_is_valid_and_has_its_forms(app, name, model):
    app.post("/studies", name=name, model=model, start="template")
    study, check = app.get(f"/studies/{name}"), app.get(f"/studies/{name}/check")
    assert check["valid"], check["problems"]
    assert all(file["table"] for file in study["files"])
    assert [field["name"] for field in study["forms"]["options"]] == list(MODELS[model].options.model_fields)


def test_a_what_if_counts_one_off_costs_and_its_scenario_gives_the_same_cost_from_the_command(
    app, name, monkeypatch
):
    app.study(name, relocation(), objectives=["cost"], baseline="existing")
    assert app.get(f"/studies/{name}/network")["today"]["objectives"]["cost"] == pytest.approx(4 * 160)
    double = {"table": "demand", "column": "quantity", "scale": 2}
    moved = app.post(f"/studies/{name}/what-if", sites=["Mill", "New"], changes=[double])
    # Four years of 40 fixed, and 40 units in by rail and out, and then the opening and the closing.
    assert moved["objectives"]["cost"] == pytest.approx(expected := 4 * (40 + 40 + 40) + 120 + 30)
    app.set(name, (["scenarios", "move"], moved["scenario"]))
    monkeypatch.chdir(app.root)
    assert cli("run", name).exit_code == 0
    front = pd.read_parquet(f"data/results/{name}/front.parquet")
    assert front.loc[front["scenario"] == "move", "cost"].tolist() == pytest.approx([expected])


def test_a_what_if_with_no_plan_names_the_rule_that_it_breaks(app, name):
    app.study(name, relocation() | {"limits": table("limit,of,site,max; one warehouse,open,warehouse,1")})
    both = app.post(f"/studies/{name}/what-if", sites=["Mill", "Old", "New"], changes=[])
    assert (both["status"], "one warehouse" in " ".join(both["why"])) == ("infeasible", True)
    assert len(both["why"]) == 1  # three days on the way are no cause where a period is a year


def test_generated_tables_are_edited_only_in_a_copy(app):
    assert app.get("/studies/planning-risk/check")["valid"]
    generated = snapshot(app.root / "data/generated")
    file = app.get("/studies/planning-risk")["files"][0]["file"]
    with pytest.raises(Refused, match="editable copy"):
        app.edit("planning-risk", file, deleted_rows=[2])
    before = [
        (table["table"], table["rows"], table["totals"])
        for table in app.get("/studies/planning-risk/check")["understood"]
    ]
    app.post("/studies/planning-risk/editable-copy")
    after = [
        (table["table"], table["rows"], table["totals"])
        for table in app.get("/studies/planning-risk/check")["understood"]
    ]
    assert (after, app.get("/studies/planning-risk")["editable"]) == (before, True)
    assert snapshot(app.root / "data/generated") == generated
