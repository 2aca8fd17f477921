"""Small webs for the tests."""

from fishnb import ecopath

PLANT = {"type": "producer", "biomass": 10, "pb": 50}
DETRITUS = {"type": "detritus", "biomass": 100}


def chain(fleets=None, **changes):
    """Plant, grazer, predator and detritus. By default nets take the predator at F = 0.5."""
    groups = {
        "Plant": PLANT,
        "Grazer": {"biomass": 1, "pb": 10, "qb": 20, "diet": {"Plant": 1}},
        "Predator": {"biomass": 1, "pb": 2, "qb": 5, "diet": {"Grazer": 1}},
        "Detritus": DETRITUS,
    }
    groups |= {name: groups.get(name, {}) | values for name, values in changes.items()}
    nets = {"Nets": {"landings": {"Predator": 0.5}}}
    return ecopath.build(groups, fleets=nets if fleets is None else fleets)


def staged(leading="Adult", **options):
    """A web whose two stanzas are not adjacent, with two fleets, discards and imported food."""
    cod = {
        "Young": {"pb": 2, "diet": {"Krill": 1}},
        "Adult": {"pb": 0.5, "diet": {"Krill": 0.5, "Sprat": 0.5}},
    }
    cod[leading] |= {"Adult": {"biomass": 2, "qb": 3}, "Young": {"biomass": 0.6, "qb": 10}}[leading]
    groups = {
        "Young": cod["Young"],
        "Seal": {
            **{"biomass": 0.05, "pb": 0.1, "qb": 20},
            "diet": {"Young": 0.1, "Adult": 0.2, "Sprat": 0.6, "Import": 0.1},
        },
        "Adult": cod["Adult"],
        "Sprat": {"biomass": 8, "pb": 1.2, "qb": 6, "diet": {"Krill": 1}},
        "Krill": {"biomass": 10, "pb": 12, "qb": 40, "diet": {"Plant": 0.8, "Detritus": 0.2}},
        "Plant": PLANT | {"pb": 150},
        "Detritus": DETRITUS | {"biomass": 1},
    }
    fleets = {
        "Trawl": {"landings": {"Adult": 0.4, "Sprat": 0.2}, "discards": {"Young": 0.02}},
        "Seine": {"landings": {"Sprat": 2}},
    }
    stanzas = ecopath.Stanzas("Cod", ("Young", "Adult"), (0, 24), 0.3, leading, **options)
    return ecopath.build(groups, fleets=fleets, stanzas=[stanzas])
