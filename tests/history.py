"""An order history that is small enough to work out by hand."""

from office import saved

import chainfront

# Mill reaches each warehouse at 1 a unit. West is 0 km from Ash and 300 from Birch, and East the other way round.
NETWORK = {
    "production": "site,unit_cost;Mill,2",
    "sites": "site,kind,status,fixed_cost;Mill,plant,open,0;West,dc,existing,50;East,dc,existing,50;New,dc,candidate,1",
    "coordinates": "site,x,y;Mill,150,0;West,0,0;East,300,0;New,100,0;Ash,0,0;Birch,300,0",
    "lane_rules": "origin_kind,destination_kind,unit_cost,tariff;plant,dc,1,;dc,customer,0,parcel",
    "tariffs": "tariff,start,unit_cost,cost_per_km,minimum,per;parcel,0,1,0.01,10,shipment",
    "shipments": "shipment,origin,destination,quantity,freight;1,West,Ash,2,11;2,West,Ash,20,see 3;"
    "3,West,Birch,1,12;3,West,Birch,9,30;4,East,Birch,10,9",
}


def solved(base=NETWORK, settings=None, **changes):
    return chainfront.solve(
        "design", saved(base, **changes), **{"objectives": ["cost"], "workers": 1} | (settings or {})
    )


def notes_of(results):
    return "\n".join(results.run["notes"])
