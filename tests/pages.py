"""Reports in a real browser with the network off, and small studies whose figures can be worked out by hand."""

from pathlib import Path

from support import run, sites, table, write


def opened(browser, path="out/report.html", width=1366, address="", **options):
    """The page, and a list that collects its errors, dialogs and attempts to reach the network."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": 768}, **options)
    page, trouble = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.goto(Path(path).resolve().as_uri() + address)
    return page, trouble


def settle(page):
    """Wait for what the page draws at its next frame."""
    page.evaluate(
        "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"
    )


def unfold(page, *titles):
    for title in titles:
        page.locator(".rest summary", has_text=title).click()
    settle(page)


def lane_tips(page):
    return page.evaluate("document.getElementById('map').map.content.flows.map((flow) => flow.tip)")


def three_sites(*settings):
    tables = sites((10, 10), (12, 2), (20, 0))
    tables["coordinates"] = table("site,latitude,longitude; W0,48,2; W1,50,8; W2,45,9; C,47,7")
    return run(write(tables), "units={cost: EUR, co2: tonnes}", *settings)


def relocation():
    """Today, Old costs 100 + 40 inbound + 20 outbound a year. New costs 40 + 20 by rail + 20, and the move 120 + 30."""
    demand = "; ".join(
        f"{customer},{year},10" for customer in ("Waco", "Tyler") for year in range(2027, 2031)
    )
    return {
        "sites": table(
            "site,kind,status,fixed_cost,opening_cost,closing_cost;"
            "Mill,plant,open,0,0,0; Old,warehouse,existing,100,0,30; New,warehouse,candidate,40,120,0"
        ),
        "production": table("site; Mill"),
        "products": table("value; 365.25"),
        "demand": table(f"customer,period,quantity; {demand}"),
        "lanes": table(
            "origin,destination,mode,unit_cost,lead_time; Mill,Old,road,2,0; Mill,New,road,2,0; Mill,New,rail,1,0;"
            "Old,Waco,road,1,3; Old,Tyler,road,1,3; New,Waco,road,1,1; New,Tyler,road,1,3"
        ),
        "coordinates": table(
            "site,latitude,longitude; Mill,35,-102; Old,29.5,-98.5; New,33,-97; Waco,31.5,-97.1; Tyler,32.3,-95.3"
        ),
    }


def relocate(*settings, out="out", **changed):
    usual = (
        "objectives=[cost]",
        "baseline=existing",
        "options.discount_rate=0.1",
        "units={cost: EUR, quantity: tonnes}",
    )
    result = run(
        write(relocation() | changed, Path(out).with_name("tables")),
        *usual,
        *settings,
        model="design",
        out=out,
    )
    assert result.exit_code == 0, result.output
    return result.stdout
