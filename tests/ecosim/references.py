"""The models and scenarios of the reference runs, from their CSV files."""

import numpy as np
import pandas as pd

from fishnb import ecopath

# The weights at maturity of the desktop runs that have feeding time.
LATER_MATURITY = (0.0769, 0.561, 0.117, 0.321)
FEEDING = {"feeding_time_rate": 0.5}
DESKTOP = {
    "base": ({}, 0.015),
    "roundfish_F": ({"fishing_mortality": {"AduRoundfish1": {0: 0.104, 26: 0.208}}}, 0.015),
    "shellfish_F": ({"fishing_mortality": {"Shellfish": {0: 0.0729, 25: 0.146}}} | FEEDING, 0.015),
    "forage_F": ({"fishing_mortality": {"Foragefish1": {0: 0.0688, 26: 0.2064}}} | FEEDING, 0.015),
    "trawl_double": ({"effort": {"Trawlers": {26: 2}}} | FEEDING, 0.025),
}


def model(folder, maturity=None):
    def read(name):
        return pd.read_csv(folder / f"{name}.csv", index_col=0)

    groups, diet, fate = read("groups"), read("diet").fillna(0), read("detritus_fate")
    landings, names = read("landings"), groups.index
    diet = diet.set_axis(names[: diet.shape[1]], axis=1).reindex(columns=names, fill_value=0)
    stanzas = []
    if (folder / "stanzas.csv").exists():
        for k, (name, rows) in enumerate(read("stanzas").groupby(level=0, sort=False)):
            first = rows.iloc[0]
            stanzas.append(
                ecopath.Stanzas(
                    *(name, tuple(rows.group), tuple(rows.first_month), first.K),
                    leading=rows.group[rows.leading == 1].iloc[0],
                    maturity_weight=maturity[k] if maturity else first.Wmat,
                    accumulation_rate=first.BAB,
                    recruitment_power=first.rec_power,
                    d=first.d,
                )
            )
    columns = {"biomass": "B", "pb": "PB", "qb": "QB", "ee": "EE", "pq": "PQ"}
    zeros = {"accumulation": "BA", "unassimilated": "unassim", "detritus_import": "detritus_import"}
    return ecopath.Model(
        groups=tuple(names),
        type=groups.type,
        **{key: groups[column] for key, column in columns.items()},
        **{key: groups[column].fillna(0) for key, column in zeros.items()},
        diet=diet.reindex(names, fill_value=0),
        diet_import=diet.loc["Import"],
        fleets=tuple(landings.columns),
        landings=landings.reindex(names, fill_value=0),
        discards=read("discards").reindex(names, fill_value=0),
        detritus_fate=fate.iloc[: len(names)],
        discard_fate=fate.iloc[len(names) :],
        stanzas=tuple(stanzas),
    )


def scenario(root, name, run):
    """The keywords of `simulate` for one of Rpath's runs."""
    rows = pd.read_csv(root / "scenarios.csv").query("model == @name and scenario == @run")
    settings = {}
    for row in rows.itertuples():
        if row.change == "production":
            settings["production"] = pd.read_csv(root / row.value).multiplier.to_numpy()[:50]
        elif row.change != "none":
            settings.setdefault(row.change, {})[row.target] = float(row.value)
    return settings


def errors(ours, path):
    """Relative errors by year and group against a reference table."""
    theirs = pd.read_csv(path, index_col=0)
    values = ours.sel(time=theirs.index.values, group=list(theirs)).values
    return np.abs(values - theirs) / (theirs + 1e-12)
