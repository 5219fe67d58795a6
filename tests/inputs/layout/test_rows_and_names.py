"""Rows that are not data, names in several spellings, and tables in other shapes."""

from pathlib import Path

import pytest
from office import IN_ORDER, NORTH, PLANNING, SITING, least, notes, refusal, saved
from ruamel.yaml import YAML
from support import case, cli

BY_PRODUCT = "customer,product,quantity;Ash,nuts,10;Ash,bolts,20;{};Birch,nuts,15;Birch,bolts,5;{}"


def test_clean_files_draw_no_warning():
    assert least(saved()) == (NORTH, "")
    assert least(saved(PLANNING), "planning") == (IN_ORDER, "")


@pytest.mark.parametrize(
    "demand",
    [
        *(
            f"{SITING['demand']};{word},50"
            for word in ("Total", "Gesamtergebnis", "ИТОГО:", "合计", "", "Yekun")
        ),
        "customer,quantity;Grand Total,50;Ash,30;Birch,20",
        BY_PRODUCT.format("Ash,Summe,30", "Birch,Summe,20"),
        BY_PRODUCT.format("Ash Total,,30", "Birch Total,,20;Grand Total,,50"),
        BY_PRODUCT.format(",Subtotal,30", ",Subtotal,20;Total,nuts,25;Total,bolts,25"),
    ],
)
def test_totals_are_left_out_with_a_note(demand):
    cost, said = least(saved(demand=demand))
    assert cost == NORTH
    assert "is a total of other rows" in said


def test_sums_under_a_word_that_we_lack_are_refused_until_the_user_says():
    data = saved(demand=BY_PRODUCT.format("Ash,Yekun,30", "Birch,Yekun,20"))
    assert "row 4, column product: 'Yekun' is the sum of the other rows" in refusal(data)
    assert least(data, read={"totals": "drop"})[0] == NORTH
    assert case(data, read={"totals": "keep"}).instance["demand"]["quantity"].sum() == 100


def test_a_customer_called_total_is_a_customer():
    renamed = {name: text.replace("Birch", "Total") for name, text in SITING.items()}
    assert least(saved(renamed)) == (NORTH, "")


def test_a_total_that_does_not_add_up_is_said():
    data = saved(PLANNING, demand=PLANNING["demand"] + ";Total,3,99,50")
    assert "row 5, column customer: 'Total' may be a total" in notes(data, "planning")


def test_shares_that_happen_to_add_up_are_data():
    demand = "customer,product,quantity;Ash,a,6;Ash,b,9;Ash,c,15;Birch,a,4;Birch,b,6;Birch,c,10"
    assert least(saved(demand=demand)) == (NORTH, "")


@pytest.mark.parametrize(
    "demand",
    [
        "customer,quantity;,[t];Ash,30;Birch,20",
        "customer,quantity;,-;Ash,30;Birch,20",
        "customer,quantity;Unit,t;Ash,30;Birch,20",
        "customer,quantity;Ash,30;customer,quantity;Birch,20",
        "Row Labels,Sum of quantity;Ash,30;Birch,20",
        ",customer,quantity;0,Ash,30;1,Birch,20",
        "customer,quantity;Ash\u200b,30;Bir\u00adch,20",
    ],
)
def test_what_leaves_no_doubt_draws_no_warning(demand):
    assert least(saved(demand=demand)) == (NORTH, "")


def test_data_under_no_title_is_said():
    assert "column 3: ignored, as it has no title" in notes(
        saved(demand="customer,quantity,;Ash,30,7;Birch,20,9")
    )


@pytest.mark.parametrize("spelling", ["ASH", "ash.", "Ásh", "A-sh"])
def test_another_spelling_is_matched_with_a_note(spelling):
    data = saved(PLANNING, demand=PLANNING["demand"].replace("Ash,3", f"{spelling},3"))
    assert least(data, "planning") == (
        IN_ORDER,
        f"in/demand.csv, row 4, column customer: '{spelling}' is taken to be 'Ash'.",
    )


def test_a_site_of_any_kind_is_matched_too():
    cost, said = least(saved(PLANNING, holding="site,cost_mean;MILL,1;shed,1"), "planning")
    assert cost == IN_ORDER
    assert "'shed' is taken to be 'Shed'" in said


def test_two_spellings_with_a_row_each_are_refused_unless_all_tables_keep_them_apart():
    assert "'ASH' and 'Ash' both have a row" in refusal(
        saved(demand="customer,quantity;Ash,30;ASH,5;Birch,20")
    )
    cost, said = least(saved({name: text.replace("Birch", "ASH") for name, text in SITING.items()}))
    assert cost == NORTH
    assert "'ASH' is kept apart from 'Ash'" in said


def test_numbers_in_names_keep_their_breaks():
    assert least(
        saved({k: v.replace("Ash", "1-11").replace("Birch", "11-1") for k, v in SITING.items()})
    ) == (NORTH, "")


def test_a_baseline_takes_the_spellings_of_its_instance():
    Path("today").mkdir()
    Path("today/outbound.csv").write_text(
        "warehouse,customer,quantity\nSOUTH,ash,30\nSouth,Birch,20\nTotal,,50\n"
    )
    answer = cli("evaluate", "--model", "location", "--data", str(saved()), "--plan", "today")
    assert answer.exit_code == 0
    assert "290" in answer.output


@pytest.mark.parametrize("top", ["1,2,3", "Nov-25,Dec-25,Jan-26", "Q4 2025,Q1 2026,Q2 2026"])
def test_periods_across_the_top(top):
    data = saved(PLANNING, demand=f"customer,shortage_mean,{top},Total;Ash,50,4,10,16,30")
    assert least(data, "planning") == (IN_ORDER, "")


def test_a_bad_cell_of_a_wide_table_is_named_as_the_user_sees_it():
    said = refusal(saved(PLANNING, demand="customer,shortage_mean,2025-11,2025-12;Ash,-1,4,many"), "planning")
    assert "row 2, column 2025-12: 'many' is not a number" in said
    assert "row 2, column shortage_mean: -1" in said


def test_products_across_the_top():
    wide = "customer,nuts,bolts;Ash,10,20;Birch,,20"
    assert least(saved(demand=wide, products="product;nuts;bolts")) == (NORTH, "")
    cost, said = least(saved(demand=wide))
    assert cost == NORTH
    assert "for each product: nuts, bolts" in said
    assert 'quantity: "Qty"' in refusal(saved(demand="customer,Qty,Revenue;Ash,30,900;Birch,20,800"))


def test_zero_in_a_matrix_is_said_until_the_user_settles_it():
    data = saved(
        outbound="warehouse,Ash,Birch;North,2,0;South,4,1", outbound_distance=",Ash,Birch;North,1,0;South,1,1"
    )
    assert "row 2, column Birch: 0 is read as a lane that costs nothing" in notes(data)
    assert least(data, read={"zeros": "free"}) == (100 + 60, "")
    assert least(data, read={"zeros": "no_lane"}) == (290, "")


def test_half_a_matrix_of_arcs_holds_both_ways():
    tables = {
        "sites": "site,role,storage;P,plant,0;A,customer,0;B,customer,0",
        "stock": "site,holding_cost;P,0;A,0;B,0",
        "demand": "customer,quantity;A,1;B,1",
        "production": "unit_cost,setup_cost;0,0",
        "periods": "period,production_capacity;1,",
        "vehicles": "vehicle,count,capacity;van,1,5",
        "arcs": "origin,P,A,B;P,0,3,5;A,,0,4;B,,,0",
    }
    cost, said = least(saved(tables), "routing", methods=["lexicographic"])
    assert cost == 3 + 4 + 5
    assert "only one half is filled" in said


THEIRS = {
    "demand": None,
    "Orders 2026-03": "Ship-to,Order no,Qty (t);Ash,7,30;Birch,8,20",
    "warehouses": "DC,capacity,Annual rent;North,60,100;South,60,150",
}


def test_the_guessed_mapping_can_be_pasted_in():
    said = refusal(saved(**THEIRS))
    guess = YAML().load(said[said.index("  read:") :])
    assert guess["read"]["columns"]["demand"] == {"customer": "Ship-to", "quantity": "Qty (t)"}
    assert least(Path("in"), read=YAML(typ="safe").load(said[said.index("  read:") :])["read"])[0] == NORTH


def test_a_mapping_holds_for_next_month_and_faults_use_its_names():
    read = {
        "tables": {"demand": "orders *"},
        "columns": {
            "demand": {"customer": "ship to", "quantity": "Qty"},
            "warehouses": {"warehouse": "DC", "fixed_cost": "Annual rent"},
        },
    }
    assert least(saved(**THEIRS), read=read)[0] == NORTH
    assert "row 2, column Qty (t): 'x' is not" in refusal(
        saved(**THEIRS | {"Orders 2026-03": "Ship-to,Qty (t);Ash,x"}), read=read
    )
    assert "takes quantity from 'Qty', and there is no such column" in refusal(
        saved(**THEIRS | {"Orders 2026-03": "Ship-to,quantity;Ash,1"}), read=read
    )
    assert "is also in" in refusal(saved(**THEIRS | {"Orders 2026-04": "Ship-to,Qty;Ash,1"}), read=read)
    assert "unknown table 'demands'" in refusal(saved(), read={"tables": {"demands": "x"}})
    assert "unknown column 'qty'" in refusal(saved(), read={"columns": {"demand": {"qty": "quantity"}}})


def test_check_shows_what_it_understood():
    data = saved(
        PLANNING, demand="customer,shortage_mean,Nov-25 (t),Dec-25 (t),Jan-26 (t),Total;Ash,50,4,10,16,30"
    )
    shown = cli("check", "--model", "planning", "--data", str(data)).output
    assert "demand: 3 rows, from in/demand.csv\n  quantity totals 30 t\n" in shown
    assert "Dropped the column 'Total'" in shown
    assert "Periods, in order: 2025-11-01, 2025-12-01, 2026-01-01" in shown
