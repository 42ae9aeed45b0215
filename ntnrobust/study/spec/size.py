"""How large a study's cube is, and the refusal of one that is too large."""

from math import prod

from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.solution import MAX_TRACE
from ntnrobust.study.spec import limits
from ntnrobust.study.spec.dependence import pass_dims, rain_dims
from ntnrobust.study.spec.limits import check_limit
from ntnrobust.study.spec.study import Study


def cube_bytes(study: Study) -> int:
    """The cells' variables before compression. It is worked out here to spare `check` xarray."""
    slots, antennas = max(study.values_of("slots")), max(study.values_of("antennas"))
    link = (8 + 16 * antennas) * (slots if study.per_slot_epsilon else 1)
    design = 52 * slots + link + 8 * (MAX_TRACE + len(study.records)) + 100
    stress = 8 * (slots + len(COMPLETION_EDGES) + 6 + 7 * study.stress.rare_events)
    stress += 8 * (slots + 8) * study.tests_mission
    return study.size * (design + stress * prod(study.stress.shape))


def check_size(study: Study) -> None:
    sizes = dict(zip(study.dims, study.shape, strict=True))
    factors = " × ".join(f"{size:,} {dim}" for dim, size in sizes.items() if size > 1)
    factors = factors.replace("topology", "[topologies] count")
    check_limit(
        "[sweep] and [stress] sweep {} keys",
        len(study.sweep) + len(study.stress.swept),
        limits.MAX_DIMENSIONS,
    )
    check_limit(f"[sweep] gives {{}} cells ({factors})", study.size, limits.MAX_CELLS)
    check_limit(
        "the cells with their slots and true conditions take {} bytes before compression",
        cube_bytes(study),
        limits.MAX_CUBE_BYTES,
    )
    check_limit(
        "[topologies] count and nodes give {} node positions",
        sizes["topology"] * sizes.get("nodes", 1) * study.topologies.max_nodes,
        limits.MAX_NODE_POSITIONS,
    )
    passes = pass_dims(study)
    if study.uses_site_rain:
        passes |= rain_dims(study) | {"rain_exceedance", "rain_loss_db"}
    check_limit(
        "[satellite] the distinct passes have {} slots in all",
        prod(sizes.get(dim, 1) for dim in passes) * max(study.values_of("slots")),
        limits.MAX_PASS_SLOTS,
    )
