"""Chains from the single-cell data in an AnnData object."""

from typing import Any

from .._errors import InputError, some, warn
from .build import from_counts
from .objects import Chain, is_instance

# CellRank's forward transition matrix, and then scanpy's graph of neighbours.
_USUAL_KEYS = ("T_fwd", "connectivities")


def from_anndata(adata: Any, key: str | None = None) -> Chain:
    """The walk on the cells of an AnnData object, named by its ``obs_names``.

    `key` names a matrix in ``adata.obsp``, or is the ``key_added`` of ``scanpy.pp.neighbors``. By default
    it is "T_fwd", which a CellRank kernel's ``write_to_adata`` stores, or else scanpy's "connectivities".
    Each row is divided by its sum. ``result.to_frame()`` has the same index as ``adata.obs``.
    """
    if not is_instance(adata, "anndata", "AnnData"):
        raise InputError(f"Expected an AnnData object, not a {type(adata).__name__}. Load it with anndata.read_h5ad.")
    if not adata.obs_names.is_unique:
        raise InputError("Some cells have the same name. Call adata.obs_names_make_unique() first.")
    wanted = _USUAL_KEYS if key is None else (key, f"{key}_connectivities")
    found = next((each for each in wanted if each in adata.obsp), None)
    if found is None:
        present = some([repr(each) for each in adata.obsp]) or "nothing"
        raise InputError(
            f"adata.obsp has no {wanted[0]!r} or {wanted[1]!r}; it has {present}. "
            "Name one with key=, or run scanpy.pp.neighbors or a CellRank kernel's write_to_adata first."
        )
    kernels = [repr(each) for each in adata.obsp if each.startswith("T_") or f"{each}_params" in adata.uns]
    if key is None and found == "connectivities" and kernels:
        warn(f"The walk on the connectivities was taken. For CellRank's transition matrix, give key={kernels[0]}.")
    if found.endswith("distances"):
        raise InputError(f"{found!r} holds distances, and a walk on them prefers far cells. Use the connectivities.")
    return from_counts(adata.obsp[found], states=adata.obs_names)
