"""The value that belongs beside each of the report's claims."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from fishnb import checks, ecopath, ecosim, resources
from fishnb.chesapeake import experiments, policies, web
from fishnb.chesapeake.params import Params

__all__ = ["recompute"]

# A mixed trophic impact beyond this counts as an effect.
_NOTICEABLE = 0.02
_MENHADEN = [web.YOUNG_MENHADEN, web.MENHADEN]


def recompute(
    drawn: xr.Dataset,
    fit: xr.Dataset,
    run: xr.Dataset,
    misfit: xr.DataArray,
    fitted: xr.Dataset,
    params: Params | None = None,
    seed: int = 0,
) -> dict[str, float]:
    """Values by claim id.

    drawn   the Ecoranger draws
    fit     one result of `history.fit`, and `run` its simulation
    misfit  the Monte Carlo runs' sums of squares
    fitted  the result of `policies.from_2002`
    """
    params, model = params or Params(), web.model()
    balance, impacts = ecopath.balance(model), ecopath.impacts(model).impact
    values = _of_balance(balance, impacts, params) | _of_draws(drawn, balance, seed)
    values |= _of_policies(balance, impacts, params) | _of_history(fit, run, fitted, params)
    values["monte_carlo"] = (misfit < fit.ss).sum()
    return {id_: float(value) for id_, value in values.items()}


def _of_balance(balance: xr.Dataset, impacts: xr.DataArray, params: Params) -> dict:
    table = balance[
        ["biomass", "ee", "pb", "predation_mortality", "fishing_mortality"]
    ].to_dataframe()
    diet, eaten = balance.diet.to_pandas(), balance.consumption.to_pandas()
    archived = pd.read_csv(resources.DATA / "chesapeake/model/archived_estimates.csv", index_col=0)
    error = (table[["biomass", "ee"]] / archived[["biomass", "ee"]] - 1).abs().max()
    preyed = 100 * table.predation_mortality / table.pb
    impact = impacts.to_pandas().loc[table.index, table.index]
    anchovy, alewife = impact.loc[web.ANCHOVY], impact.loc["Alewife and herring"]
    return {
        "groups": len(table),
        "diet_links": (diet > 0).sum().sum(),
        "menhaden_resident": 100 * diet.loc[_MENHADEN, web.RESIDENT_BASS].sum(),
        "menhaden_migratory": 100 * diet.loc[_MENHADEN, web.MIGRATORY_BASS].sum(),
        "archived_biomass": error.biomass,
        "archived_ee": error.ee,
        "balanced": table.ee.max(),
        "hard_clam_ee": table.ee["Hard clam"],
        "black_drum_ee": table.ee["Black drum"],
        "bluefish_predation": preyed["Bluefish adult"],
        "bluefish_young_predation": preyed["Bluefish YOY"],
        "flounder_fishing": 100 * (table.fishing_mortality / table.pb)[web.FLOUNDER],
        "oyster_predation": preyed[web.OYSTER],
        "crab_adult_predation": preyed[web.CRAB],
        "crab_cannibalism": 100
        * eaten.loc[web.YOUNG_CRAB, web.CRAB]
        / eaten.loc[web.YOUNG_CRAB].sum(),
        "anchovy_predators": (diet.loc[web.ANCHOVY] > 0).sum(),
        "anchovy_impacts": anchovy[[web.RESIDENT_BASS, web.YOUNG_MENHADEN]].max(),
        "anchovy_impacts_others": anchovy[["Spot", "Other flatfish"]].abs().min(),
        "alewife_impacts": (alewife.drop(alewife.name).abs() > _NOTICEABLE).sum(),
        "oyster_2002": 100 * params.oysters_2002 / table.biomass[web.OYSTER],
        "oyster_tenfold": 100 * params.oysters_restored / table.biomass[web.OYSTER],
    }


def _of_draws(drawn: xr.Dataset, balance: xr.Dataset, seed: int) -> dict:
    drum = (drawn.biomass / balance.biomass).sel(group="Black drum").values
    medians = np.median(checks.generator(seed).choice(drum, (1000, len(drum))), axis=1)
    shift = experiments.production_shift(drawn, balance).median("draw")
    return {
        # The top of the median's interval, so that noise cannot make the direction hold.
        "ecoranger": np.quantile(medians, 0.975),
        "ecoranger_levels": xr.corr(shift, balance.trophic_level),
    }


def _of_policies(balance: xr.Dataset, impacts: xr.DataArray, params: Params) -> dict:
    """From the 1950 balance at the default vulnerability."""
    result = policies.compare(params=params)
    crowded = policies.measures(policies.compare(dict.fromkeys(_MENHADEN, 1.01), params))
    m = policies.measures(result)
    anchovy = policies.ratio(result, policies.NO_ANCHOVY).drop_sel(group=web.ANCHOVY)
    impact = impacts.sel(impacting=web.ANCHOVY, impacted=anchovy.group.values)
    crabs = result.sel(scenario=policies.CRABS_RESTORED, case="policy")
    gain = {
        name: 100 * ((crabs[name] / balance[name]).sel(group=web.CRAB) - 1)
        for name in ("biomass", "catch")
    }
    path = crabs.path.sel(followed=web.CRAB, time=slice(policies.HEAVY_CRABBING_YEARS, None))
    peaks = path.time.values[scipy.signal.find_peaks(path.values, prominence=0.01)[0]]
    return {
        "menhaden_closure": m.menhaden_closed,
        "menhaden_scenarios": min(m.bass_half - 1, m.bass_closed - m.bass_half),
        "menhaden_low_v": 100 * (crowded.bass_closed - 1),
        "menhaden_low_v_direction": crowded.bass_closed - m.bass_closed,
        "anchovy_removal_menhaden": m.anchovy_menhaden,
        "anchovy_removal_bass": m.anchovy_bass,
        "anchovy_removal_weakfish": m.anchovy_weakfish,
        "anchovy_removal_flatfish": 100 * abs(anchovy.sel(group="Other flatfish") - 1),
        "anchovy_agreement": np.corrcoef(impact, 1 - anchovy)[0, 1],
        "crab_restored": gain["biomass"],
        "crab_restored_catch": gain["catch"],
        "crab_restored_direction": 1 / m.heavy_crab_biomass,
        "crab_catch_cost": 1 / m.heavy_crab_catch,
        "crab_cycles": np.diff(peaks).mean() if len(peaks) > 2 else np.nan,
        "crab_closure": policies.ratio(result, policies.NO_CRABBING, web.CRAB),
        "oyster_restored": 100 * m.oyster_largest_change,
        "oyster_restored_phytoplankton": 100 * abs(m.oyster_phytoplankton - 1),
        "oyster_restored_down": 100 * m.oyster_share_down,
        "oyster_closure": m.moratorium_oysters,
        "less_production": m.production_upper - m.production_phytoplankton,
    }


def _of_history(fit: xr.Dataset, run: xr.Dataset, fitted: xr.Dataset, params: Params) -> dict:
    end = run.relative_biomass.isel(time=-1).to_series()
    late = {
        group: 100 * ecosim.diet(run, group)[-60:].reindex(prey=_MENHADEN).sum("prey").mean()
        for group in policies.BASS
    }
    start = run.biomass.isel(time=0).sel(group=policies.BASS).values
    bass = (fitted.path.sel(followed=policies.BASS) * start).sum("followed")
    change = 100 * (bass.sel(time=params.menhaden_years) / bass.sel(time=0) - 1)
    catches = experiments.menhaden_catches(run).loc[1970:]
    return {
        "bass_recovery": end[web.RESIDENT_BASS],
        "bass_recovery_migrants": end[web.MIGRATORY_BASS],
        "bass_vulnerability": fit.vulnerability.sel(predator=policies.BASS).max(),
        "menhaden_diet_late": late[web.RESIDENT_BASS],
        "menhaden_diet_late_migrants": late[web.MIGRATORY_BASS],
        "menhaden_catch": catches["Model"].corr(catches["Maryland and Virginia"]),
        "bass_status_quo": change.sel(scenario=policies.HALF, case="baseline"),
        "bass_half_fishing": change.sel(scenario=policies.HALF, case="policy"),
        "bass_no_fishing": change.sel(scenario=policies.CLOSED, case="policy"),
    }
