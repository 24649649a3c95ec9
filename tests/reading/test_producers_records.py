"""Every flux, term and flow in the producers' tables, against what the models' sources say."""

import re

import numpy as np
import pytest
from helpers import box
from helpers.box import AREA, CELLS, FLAT, THICKNESS
from helpers.producers import v
from helpers.runs import as_in_manual
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.reading.producers import PRODUCERS

RHO, CP = 1000.0, 4000.0
# The box has 35 everywhere, 20 °C in its top level and 5 °C in its last.
CLASSES = {"heat": ("temperature", [0, 25]), "salt": ("salinity", [20, 45])}
BOXES = {"NEMO": box.nemo, "POP": box.pop, "MITgcm": box.mitgcm, "MOM6": box.mom6}


def with_variables(model, variables):
    """The box under a model's names, without its flow. Each variable is (values, units)."""
    ds = BOXES.get(model, box.cmip)()
    ds = ds.drop_vars(["vo", "uoce", "voce", "UVEL", "VVEL"], errors="ignore")
    dims = next(iter(ds.data_vars.values())).dims
    for name, (values, units) in variables.items():
        ds[name] = v(" ".join(dims[-np.ndim(values) :]), values, units)
    return ds.assign_attrs(source=model).neutral.configure(boussinesq=RHO, heat_capacity=CP)


def gain(rate):
    """From a transformation in one class 25 wide: the mean gain of content for each m²."""
    return 25 * rate.item() / AREA.sum()


# A value of 1 in these units, and the heat (K m/s) or salt (m/s) that the ocean then gains.
WATT, SALT, GRAM, RAIN = 1 / RHO / CP, 1000 / RHO, 1 / RHO, -35 / RHO
SURFACE_FLUXES = [
    ("CMIP", "heat", "W m-2", WATT, "hfds hfcorr rsntds hfrainds hfrunoffds"),
    ("CMIP", "heat", "W m-2", -WATT, "hfevapds"),
    ("CMIP", "water", "kg m-2 s-1", RAIN, "wfo wfonocorr wfcorr"),
    ("CMIP", "salt", "kg m-2 s-1", SALT, "sfdsi sfriver vsf vsfcorr"),
    ("MOM6", "heat", "W m-2", WATT, "net_heat_surface net_heat_coupler heat_added"),
    ("MOM6", "heat", "W m-2", WATT, "boundary_forcing_heat_tendency"),
    ("MOM6", "water", "kg m-2 s-1", RAIN, "PRCmE vprec"),
    ("MOM6", "water", "m s-1", -35, "boundary_forcing_h_tendency dhdt"),
    ("MOM6", "salt", "kg m-2 s-1", SALT, "salt_flux salt_flux_added"),
    ("MOM6", "salt", "kg m-2 s-1", GRAM, "KPP_NLT_saln_budget"),
    ("MOM5", "heat", "W/m^2", WATT, "net_sfc_heating sfc_hflux_total swflx frazil_2d"),
    ("MOM5", "water", "(kg/m^3)*(m/sec)", RAIN, "pme_river"),
    ("MOM5", "salt", "kg/(m^2*sec)", SALT, "sfc_salt_flux_ice sfc_salt_flux_restore"),
    ("NEMO", "heat", "W/m2", WATT, "qt qt_oce qns sohefldo qsr qrp hflx_rnf_cea ttrd_qns_li"),
    ("NEMO", "water", "kg/m2/s", -RAIN, "empmr erp sowaflup"),
    ("NEMO", "water", "kg/m2/s", RAIN, "runoffs sorunoff"),
    ("NEMO", "salt", "1e-3/m2/s", GRAM, "saltflx sfx"),
    ("NEMO", "salt", "degC/s * m", 1, "strd_cdt_e3t"),
    ("POP", "heat", "watt/m^2", WATT, "SHF SHF_QSW QFLUX"),
    ("POP", "water", "kg/m^2/s", -34.7 / 1000, "SFWF SFWF_WRST"),
    ("POP", "salt", "kg/m^2/s", SALT, "SALT_F"),
    ("MITgcm", "heat", "W/m^2", WATT, "TFLUX oceQnet oceQsw oceFreez TRELAX"),
    ("MITgcm", "water", "kg/m^2/s", RAIN, "oceFWflx"),
    ("MITgcm", "salt", "g/m^2/s", GRAM, "oceSflux SRELAX SFLUX"),
    ("ROMS", "heat", "watt meter-2", WATT, "shflux swrad"),
    ("ROMS", "water", "meter second-1", 35, "EminusP"),
    ("ROMS", "water", "centimeter day-1", 35 / 8640000, "swflux"),
    ("ROMS", "salt", "meter second-1", 1, "ssflux"),
    ("FESOM", "heat", "W/m2", -WATT, "fh"),
    ("FESOM", "water", "m/s", 35, "fw"),
    ("FESOM", "salt", "psu m/s", 1, "virtsalt relaxsalt realsalt"),
    ("MPAS", "heat", "W m^-2", WATT, "latentHeatFlux longWaveHeatFluxUp"),
    ("MPAS", "heat", "C m s^-1", 1, "temperatureSurfaceFlux"),
    ("MPAS", "water", "kg m^-2 s^-1", RAIN, "rainFlux evaporationFlux"),
    ("MPAS", "salt", "kg m^-2 s^-1", SALT, "seaIceSalinityFlux"),
    ("ICON", "heat", "W m-2", WATT, "HeatFlux_Total HeatFlux_Relax"),
    ("ICON", "water", "m/s", -35, "FrshFlux_VolumeTotal FrshFlux_Relax"),
]


@pytest.mark.parametrize(("model", "of", "units", "gained", "names"), SURFACE_FLUXES)
def test_the_sign_and_size_of_a_surface_flux(model, of, units, gained, names):
    for name in names.split():
        sea = with_variables(model, {name: (1e-6 * FLAT, units)}).neutral
        options = {f"{of}_flux": name, "mass_heat": False}
        rates = sea.transformation(*CLASSES.get(of, CLASSES["salt"]), **options)
        assert gain(rates[f"surface_{of}"]) == pytest.approx(1e-6 * gained, rel=1e-3), name


# A flux of 1 K m/s through the face at 100 m, by the index that it has there, and its direction.
VERTICAL_FLUXES = [
    ("CMIP", "rsdo", "W m-2", RHO * CP, 1, "down"),
    ("NEMO", "qsr3d", "W/m2", RHO * CP, 1, "down"),
    ("POP", "QSW_3D", "watt/m^2", RHO * CP, 1, "down"),
    ("POP", "DIA_IMPVF_TEMP", "degC cm/s", 100, 0, "down"),
    ("POP", "DIA_IMPVF_SALT", "gram/kilogram cm/s", 100, 0, "down"),
    ("POP", "HDIFB_TEMP", "degC/s", 1 / 100, 0, "down"),
    ("POP", "HDIFB_SALT", "gram/kilogram/s", 1 / 100, 0, "down"),
]


def of_one_variable(model, name, values, units, marked):
    """The gain of the marked cells, whose tracer is set apart from all others."""
    ds = with_variables(model, {name: (values, units)})
    is_salt = re.search("SALT|SLT", name)
    tracer = list(ds.data_vars)[0 if is_salt else 1]
    ds[tracer] = ds[tracer].copy(data=np.where(marked, 20.0, 34.0))
    pair = (None, name) if is_salt else (name, None)
    density = "salinity" if is_salt else "temperature"
    return gain(ds.neutral.transformation(density, [0, 25], tendencies={"it": pair}).it)


@pytest.mark.parametrize(("model", "name", "units", "size", "index", "way"), VERTICAL_FLUXES)
def test_a_flux_between_the_levels(model, name, units, size, index, way):
    level = np.arange(4)[:, None, None] * CELLS
    values = 1e-6 * size * (level == index)
    assert of_one_variable(model, name, values, units, level == 1) == pytest.approx(1e-6, rel=1e-3)
    assert of_one_variable(model, name, values, units, level == 0) == pytest.approx(-1e-6, rel=1e-3)


SIDE_FLUXES = "HDIFE_TEMP HDIFN_TEMP HDIFE_SALT HDIFN_SALT"


@pytest.mark.parametrize("name", SIDE_FLUXES.split())
def test_pops_diffusion_through_the_east_or_north_face_enters_that_cell(name):
    cell = np.zeros(CELLS.shape, bool)
    cell[0, 2, 2] = True
    units = "degC/s" if "TEMP" in name else "gram/kilogram/s"
    gained = 1e-6 * 100 * AREA[2, 2] / AREA.sum()
    beyond = np.roll(cell, 1, axis=2 if name[4] == "E" else 1)
    assert of_one_variable("POP", name, 1e-6 * cell, units, cell) == pytest.approx(gained, 2e-3)
    assert of_one_variable("POP", name, 1e-6 * cell, units, beyond) == pytest.approx(-gained, 2e-3)


# The terms that no real run here has, as sums of tendencies. Braces hold heat's and salt's word.
INTERIOR_TERMS = [
    ("POP", "neutral_diffusion", "Redi_TEND_{TEMP,SALT} 0*ISOP_ADV_TEND_{TEMP,SALT}"),
    ("POP", "kpp_nonlocal", "KPP_SRC_{TEMP,SALT}"),
    ("POP", "time_filter", "RF_TEND_{TEMP,SALT}"),
    ("MOM6", "boundary_diffusion", "{T,S}_hbdxy_cont_tendency"),
    (
        "MOM5",
        "vertical_diffusion",
        "{temp,salt}_vdiffuse_impl -1*{temp,salt}_vdiffuse_k33 -1*{temp,salt}_vdiffuse_sbc "
        "-1*{temp,salt}_vdiffuse_bbc",
    ),
    ("MOM5", "lateral_diffusion", "{temp,salt}_h_diffuse"),
    (
        "MOM5",
        "overflows",
        "mixdownslope_{temp,salt} overflow_{temp,salt} overexch_{temp,salt} {temp,salt}_sigma "
        "{temp,salt}_xland",
    ),
    ("MOM5", "restoring", "{temp,salt}_sponge_tend"),
    ("NEMO", "vertical_diffusion", "{t,s}trd_zdf_li {t,s}trd_npc_li"),
    ("NEMO", "vertical_diffusion", "{t,s}trd_zdfp_li {t,s}trd_npc_li 0*{t,s}trd_zdf_li"),
    ("NEMO", "neutral_diffusion", "{t,s}trd_ldf_li {t,s}trd_zdf_li -1*{t,s}trd_zdfp_li"),
    ("NEMO", "neutral_diffusion", "{t,s}trd_ldf_li"),
    ("NEMO", "overflows", "{t,s}trd_bbl_li"),
    ("NEMO", "restoring", "{t,s}trd_dmp_li"),
]


def spelt_out(words, tracer):
    """Each name with its factor, for heat (1) or for salt (2)."""
    for word in re.sub(r"{(\w+),(\w+)}", rf"\{tracer}", words).split():
        factor, _, name = word.rpartition("*")
        yield name, float(factor or 1)


def budget_without_change(ds, of, **options):
    ends = ds.expand_dims(time=np.array(["2000-01", "2000-02"], "M8[ns]"))
    return ds.neutral.budget(*CLASSES[of], snapshots=ends, **options)


@pytest.mark.parametrize(("model", "term", "words"), INTERIOR_TERMS)
def test_a_term_is_the_right_sum(model, term, words):
    """Each variable moves something from the last level, which is in no class, to the top one."""
    variables, gained, is_last = {}, {"heat": 0, "salt": 0}, THICKNESS == 400
    for tracer, of, units, size in ((1, "heat", "W m-2", WATT), (2, "salt", "kg m-2 s-1", SALT)):
        for number, (name, factor) in enumerate(spelt_out(words, tracer)):
            variables[name] = 1e-6 * 3**number * ((THICKNESS == 100) - 1.0 * is_last), units
            gained[of] += factor * 1e-6 * 3**number * size
    ds = with_variables(model, variables)
    for tracer in list(ds.data_vars)[:2]:
        ds[tracer] = ds[tracer].where(~is_last, 46)
    for of in gained:
        result = budget_without_change(ds, of)
        assert gain(result[term]) == pytest.approx(gained[of], rel=1e-3)


GEOTHERMAL = [("CMIP", "hfgeou"), ("MOM6", "geo_heat"), ("MITgcm", "geothermalFlux")]


@pytest.mark.parametrize(("model", "name"), [*GEOTHERMAL, ("NEMO", "ttrd_bbc_li")])
def test_geothermal_heat_warms_the_bottom_cell(model, name):
    values = FLAT if model != "NEMO" else 1.0 * (THICKNESS == 400)
    ds = with_variables(model, {name: (values, "W m-2")})
    ends = ds.expand_dims(time=np.array(["2000-01", "2000-02"], "M8[ns]"))
    result = ds.neutral.budget("temperature", [-19, 6, 31], snapshots=ends)
    assert_allclose([gain(one) for one in result.geothermal], [WATT, 0], rtol=1e-3)


def test_nemos_rivers_bring_no_heat_that_qt_holds():
    fluxes = {"qt": (10 * FLAT, "W/m2"), "empmr": (-3e-5 * FLAT, "kg/m2/s")}
    for more, heating in (
        ({"runoffs": (1e-5 * FLAT, "kg/m2/s")}, 10 - 2e-5 * 20 * CP),
        ({"hflx_rnf_cea": (0.5 * FLAT, "W/m2")}, 10.5 - 3e-5 * 20 * CP),
    ):
        rates = with_variables("NEMO", fluxes | more).neutral.transformation(*CLASSES["heat"])
        assert gain(rates.surface_heat) == pytest.approx(heating * WATT, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "net", "name"), [("CMIP", "hfds", "rsdo"), ("POP", "SHF", "QSW_3D")]
)
def test_shortwave_by_depth_is_a_share_of_the_net_flux(model, net, name):
    passing = np.array([100.0, 30, 0, 0])[:, None, None] * CELLS
    ds = with_variables(model, {net: (40 * FLAT, "W m-2"), name: (passing, "W m-2")})
    rates = ds.neutral.transformation("temperature", [-8, 17, 42]).surface_heat
    assert_allclose([gain(one) for one in rates], [30 * WATT, 10 * WATT], rtol=1e-3)


POP_TENDENCIES = "ADV_3D_{TEMP,SALT} ISOP_ADV_TEND_{TEMP,SALT} SUBM_ADV_TEND_{TEMP,SALT}"


def test_pops_budget_closes():
    """The total is made by the equation in POP's source, so a wrong term would be an error."""
    random = np.random.default_rng(0)
    surface = {name: random.normal(size=FLAT.shape) for name in ("SHF", "QFLUX", "SFWF")}
    passing = np.array([1.0, 0.3, 0, 0])[:, None, None] * CELLS
    variables = {"QSW_3D": (passing, "watt/m^2"), "SFWF": (1e-5 * surface["SFWF"], "kg/m^2/s")}
    variables |= {name: (surface[name], "watt/m^2") for name in ("SHF", "QFLUX")}
    for number, tracer, unit in ((1, "TEMP", "degC"), (2, "SALT", "gram/kilogram")):
        words = POP_TENDENCIES + " Redi_TEND_{TEMP,SALT} KPP_SRC_{TEMP,SALT} RF_TEND_{TEMP,SALT}"
        rates = {
            name: 1e-9 * random.normal(size=CELLS.shape) for name, _ in spelt_out(words, number)
        }
        downward = 1e-7 * random.normal(size=CELLS.shape) * (THICKNESS < 400)
        gained = -np.diff(downward, axis=0, prepend=0)
        if tracer == "TEMP":
            gained -= np.diff(passing, axis=0, append=0) * WATT
            gained[0] += (surface["SHF"] - passing[0] + surface["QFLUX"]) * WATT
        else:
            gained[0] -= 34.7 * 1e-5 * surface["SFWF"] / 1000
        rates[f"TEND_{tracer}"] = sum(rates.values()) + gained / THICKNESS
        variables |= {name: (values, f"{unit}/s") for name, values in rates.items()}
        variables[f"DIA_IMPVF_{tracer}"] = 100 * downward, f"{unit} cm/s"
    result = with_variables("POP", variables).neutral.budget("sigma0", [24, 26, 28])
    assert max(result.heat_closure, result.salt_closure) < 1e-6


PSI = np.array([2.0, 5, 1, 0])
# Northward flows that are not in test_flow_parts.py or a real run, and their Sv by level.
FLOWS = [
    ("MOM5", "ty_trans_submeso", PSI * 1e6 * RHO / 6, "kg/s", np.diff(PSI, prepend=0)),
    ("MOM5", "ty_trans_gm", PSI * 1e6 * RHO / 6, "kg/s", np.diff(PSI, prepend=0)),
    ("MITgcm", "VVELSTAR", 1e-3 * PSI[::-1], "m/s", 1e-9 * PSI[::-1] * box.DZ * box.WIDTH),
    ("NEMO", "vomeeivv", 1e-3 * PSI, "m/s", 1e-9 * PSI * box.DZ * box.WIDTH),
    ("CMIP", "bolus_sea_water_y_velocity", 1e-3 * PSI, "m/s", 1e-9 * PSI * box.DZ * box.WIDTH),
]


@pytest.mark.parametrize(("model", "name", "values", "units", "sverdrups"), FLOWS)
def test_an_eddy_flow_by_level(model, name, values, units, sverdrups):
    dims = {"MITgcm": "Z YG XC", "NEMO": "depthv y x"}.get(model, "lev lat_v lon")
    flow = v(dims, values[:, None, None] * CELLS, units, name if model == "CMIP" else None)
    sea = BOXES.get(model, box.cmip)(**{name: flow}).neutral.configure(boussinesq=RHO).neutral
    moc = sea.overturning("depth", box.INTERFACES[1:], latitudes=[27], flow="eddy", net="keep")
    assert_allclose(np.diff(moc.overturning.squeeze(), prepend=0) / 1e6, sverdrups, rtol=1e-3)


def test_eccos_salt_plumes_add_to_the_salt_at_the_surface():
    plume = 1e-6 * (THICKNESS == 200)
    fluxes = {"SFLUX": (2e-6 * FLAT, "g/m^2/s"), "oceSPtnd": (plume, "g/m^2/s")}
    rates = with_variables("MITgcm", fluxes).neutral.transformation(*CLASSES["salt"])
    assert gain(rates.surface_salt) == pytest.approx(3e-6 * GRAM, rel=1e-3)


def test_half_of_mitgcms_tensor_is_the_streamfunction():
    tensor = v("Zl YC XC", 2 * np.roll(PSI, 1)[:, None, None] * CELLS, "m^2/s")
    ds = box.mitgcm(GM_Kwy=tensor, GM_Kwx=0 * tensor)
    ds.GM_Kwx.attrs["units"] = "m^2/s"
    ds = ds.assign_coords(Zl=v("Zl", -box.INTERFACES[:-1], "m", positive="down"))
    sea = ds.neutral.configure(u_eddy="GM_Kwx", v_eddy="GM_Kwy").neutral
    moc = sea.overturning("depth", box.INTERFACES[1:], latitudes=[27], flow="eddy", net="keep")
    assert_allclose(moc.overturning.squeeze(), PSI * box.WIDTH, rtol=1e-3, atol=1e-3)


def test_the_flow_of_mitgcms_layers_package():
    ds = box.in_classes().rename(rho2_l="layer_1RHO_center", yq="YG", xh="XC").drop_vars("vmo")
    ds["LaVH1RHO"] = v("layer_1RHO_center YG XC", PSI[:, None, None] * CELLS, "m^2/s")
    moc = ds.neutral.overturning("sigma2", [34, 35, 36], latitudes=[27], net="keep")
    assert_allclose(moc.overturning.squeeze(), PSI[:3].cumsum() * box.WIDTH, rtol=1e-3)


def test_the_parts_of_the_flows_on_meshes():
    """Each model's source says which part a name is. test_flow_parts.py sums such flows."""
    for name, part in MESH_FLOWS.items():
        flows = (flow for producer in PRODUCERS for flow in producer.flows)
        (record,) = (flow for flow in flows if re.fullmatch(flow.v, name.lower()))
        assert (record.part, record.factor, record.streamfunction) == (part, 1, "")


MESH_FLOWS = {
    "bolus_v": "eddy",
    "normalMLEvelocity": "eddy",
    "timeMonthly_avg_normalTransportVelocity": "total",
    "transportVelocityMeridional": "total",
}


def names_under_test():
    """The names here, in the other tests of fluxes and flows, and in the real runs."""
    here = [*(row[-1] for row in SURFACE_FLUXES), SIDE_FLUXES, "TEND_TEMP TEND_SALT"]
    here += [row[1] for row in VERTICAL_FLUXES + FLOWS + GEOTHERMAL] + [*MESH_FLOWS]
    here += ["ttrd_bbc_li oceSPtnd GM_Kwy LaVH1RHO"]
    pairs = " ".join([POP_TENDENCIES, *(row[-1] for row in INTERIOR_TERMS)])
    here += [name for tracer in (1, 2) for name, _ in spelt_out(pairs, tracer)]
    here += [*xs.sample.model(), *IN_OTHER_TESTS.split()]
    for run in ("mom5", "mom6", "nemo", "roms"):
        here += list(as_in_manual(run)[0])
    return " ".join(here).lower().split()


# In test_flow_parts.py, and in the runs of MITgcm in test_budget_of_runs.py and test_models.py.
IN_OTHER_TESTS = """
    vh vhGM vhml v_masstr voce_eiv VISOP VSUBM VVELMASS GM_PsiY normalVelocity normalGMBolusVelocity
    ocean_mass_y_transport WTHMASS WSLTMASS GM_KwzTz GM_KwzSz rsdoabsorb
    ADVx_TH ADVy_TH ADVr_TH DFxE_TH DFyE_TH DFrE_TH DFrI_TH KPPg_TH
    ADVx_SLT ADVy_SLT ADVr_SLT DFxE_SLT DFyE_SLT DFrE_SLT DFrI_SLT KPPg_SLT
"""


def test_no_record_is_without_a_test():
    names = names_under_test()

    def is_tested(patterns):
        return any(re.fullmatch("|".join(patterns.split()), name) for name in names)

    untested = []
    for producer in PRODUCERS:
        untested += [flux.names for flux in producer.fluxes if not is_tested(flux.names)]
        untested += [flow.v for flow in producer.flows if not is_tested(flow.v)]
        for term in producer.terms:
            words = re.sub(r"-|[\d.]+\*", "", f"{term.needs} {term.may_have}").split()
            untested += [word for word in words if not is_tested(word)]
    assert " ".join(untested) == ""
