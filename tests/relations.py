"""The social relations model's real data and planted networks, for tests and benchmarks."""

import numpy as np
import pandas as pd

import netsociality as ns

PAIR_COVARIATES = ["conflicts", "distance", "polity_int", "igos"]


def tables(data, name):
    pairs, nodes = (data / "relations" / f"{name}_{x}.csv" for x in ("pairs", "nodes"))
    return pd.read_csv(pairs), pd.read_csv(nodes, index_col=0)


def export_tables(data, countries=30):
    """Among the countries of the highest GDP, as in Hoff's tutorial for amen."""
    pairs, nodes = tables(data, "ir90s")
    nodes = nodes.nlargest(countries, "gdp")
    pairs = pairs[pairs["source"].isin(nodes.index) & pairs["target"].isin(nodes.index)]
    pairs = pairs.assign(y=np.log1p(pairs["exports"]), igos=np.log(pairs["shared_igos"].clip(1)))
    return pairs, nodes.assign(pop=np.log(nodes["pop"]), gdp=np.log(nodes["gdp"]))


def exports_model(data, countries=30, **options):
    pairs, nodes = export_tables(data, countries)
    given = {"weight": "y", "family": "normal", "pair_covariates": PAIR_COVARIATES}
    return ns.SocialityModel(pairs, directed=True, covariates=nodes, **given | options)


def reference_model(data, name):
    if name == "kosterleckie":
        gifts = tables(data, name)[0]
        return ns.SocialityModel(gifts, weight="gifts", directed=True, reciprocity=True)
    return exports_model(data, reciprocity=True, factors=int(name.split("_")[1]))


def with_noise(data, name, seed, **options):
    """The gifts or the exports, with a covariate that is the same both ways and means nothing."""
    pairs, nodes = tables(data, "kosterleckie") if name == "gifts" else export_tables(data)
    noise = np.triu(np.random.default_rng(seed).normal(size=(len(nodes), len(nodes))), 1)
    options |= {"weight": "gifts"} if name == "gifts" else {"weight": "y", "family": "normal"}
    covariates = {"noise": pd.DataFrame(noise + noise.T, nodes.index, nodes.index)}
    return ns.SocialityModel(pairs, directed=True, pair_covariates=covariates, **options)


def confounded(family, overlap, seed, n=80, **options):
    """A covariate x adds 0.3 a unit. It is noise plus `overlap` times unseen factors' product."""
    rng = np.random.default_rng(seed)
    product, (a, b) = np.outer(*rng.normal(size=(2, n))), rng.normal(0, 0.3, (2, n))
    x = overlap * product + rng.normal(size=(n, n))
    y = (a[:, None] + b + 0.3 * x + product + rng.normal(size=(n, n))) * ~np.eye(n, dtype=bool)
    options |= {} if family == "binary" else {"weight": True, "family": family}
    return ns.SocialityModel(
        y > 0 if family == "binary" else y, directed=True, pair_covariates={"x": x}, **options
    )


def cold_war_model(data, **options):
    """Signed cooperation in eight years. It has no direction, and so no reciprocity."""
    pairs = tables(data, "coldwar")[0]
    years = pairs.melt(["source", "target", "distance"], var_name="year", value_name="y")
    years["year"] = years["year"].str.removeprefix("cc_").astype(int)
    given = {"weight": "y", "family": "normal", "pair_covariates": ["distance"], "directed": False}
    return ns.DynamicModel(years, "year", **given | options)
