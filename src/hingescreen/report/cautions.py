"""The cautions of the table ``proteins``, in the page's words."""

CAUTION_WORDS = {
    "hinge_in_gap": ("hinge in a gap", "Residues at a hinge were not observed."),
    "fusion_linker": ("fusion linker", "The chain is a fusion, and may bend only at its linker."),
    "low_resolution": ("low resolution", "One end of the motion is seen only at 3.5 Å or worse."),
    "single_chain": ("single chain", "One end of the motion is seen in one chain only."),
    "swapped_domain": ("domain swap", "The moving part may be swapped with another chain's."),
    "predicted_model": ("predicted", "One end of the motion is seen only in predicted models."),
    "other_protein": ("other protein", "The motion is against a chain of another protein."),
}
"""A label and a sentence for each."""
