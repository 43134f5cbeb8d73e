# Every setting, with its default. Overlay it with --configfile, --config KEY=VALUE (snakemake) or
# --set KEY=VALUE (hingescreen). Relative paths start at the folder where the command is given.

# ---- What to screen. With no input at all, the built-in example is screened. ----

# A table with columns chain_a and chain_b. Ids are looked up in `structures`, then downloaded.
pairs: null
# Files, folders or a mirror: one path or a list. Without `pairs`, every chain there is screened.
structures: null
# A file of PDB ids, AlphaFold DB accessions or chains to download and screen, or `all`.
entries: null
# With both `entries` and `structures`: screen only the entries, and use the files as their source.
only_entries: false
# Chains or files to screen against the rest: a list, or names with commas between them.
query: null
# Trajectories whose frames are screened as chains, named ENTRY_CHAIN@FRAME: one path or a list.
trajectory: null
# The structure file that names their atoms.
topology: null
# Take every so many frames of a trajectory.
stride: 1
# SIFTS's pdb_chain_uniprot.tsv, for the accessions of entries that do not state their own.
sifts: null
# Where tables, the report and the chain store go.
outdir: results

# ---- Which chains take part. Listed pairs and queries pass the first four filters. ----

min_length: 30
max_length: null
# In Å. Entries that state no resolution, such as NMR models, pass.
max_resolution: null
# Words of which the experimental method must hold one, such as [x-ray, microscopy]. Empty: any.
methods: []
# Residues of predicted models below this pLDDT count as unobserved, since they would look mobile.
min_plddt: 70
# Whether B-factors are pLDDT. auto: decided for each file.
predicted: auto
# Read every model of an NMR ensemble or a trajectory, named ENTRY_CHAIN@MODEL, not only the first.
all_models: false

# ---- Partners and matching ----

# sequence, or shape for relatives at any identity. Listed pairs may also use number or order.
match: sequence
# What two chains must share to be candidates by sequence, and to count as one protein.
min_identity: 0.9
# The share of the shorter chain that they must match.
min_coverage: 0.8
# A pair with fewer matched residues is `unmatched`.
min_matched: 20
# With match: shape, the chance that unrelated chains of the same sizes look at least as alike.
max_p_value: 0.00005
# With match: shape and no query, a pair of two proteins is aligned only if it is among this many
# best of either chain. null or exhaustive: all.
max_partners: 50
# Compare every candidate pair, not only one representative of each conformer.
exhaustive: false
# The most conformers of one protein that are compared pair by pair. null or exhaustive: all.
max_conformers: 12
# Also compare biological assemblies, for motions between chains.
assemblies: false

# ---- Comparing ----

# Drop pairs whose SS is under the threshold before any superposition. Not used with match: shape.
prefilter: true
# A table from `hingescreen train`. null: the built-in one.
ss_table: null
# null: the threshold that the table was calibrated with.
ss_threshold: null
# In Å. Chains closer than this are one conformer, and a pair of them is `rigid`.
rigid_rmsd: 0.5
# RMSDh(k) is computed for every k up to this, and no pair is given more hinges.
max_hinges: 10
# adaptive takes the noise from the pair. threshold and bic are the published rules.
hinge_rule: adaptive
# In degrees: a floor for those who want one. Parts that turn less are one domain, unless they slide
# far. At 0 the pair's own noise decides.
min_angle: 0.0
# A moving part with fewer rigid residues is a loop or an end.
min_domain_size: 22
# In Å, for hinge_rule: threshold. Every fragment's RMSD must be under this.
fragment_rmsd: 1.5
# In Å, for hinge_rule: bic.
bic_sigma: 0.895
# For the flexibility f: the error of a coordinate in Å, and the chance of any false flag in a pair.
sigma: 0.2
gamma: 0.05
# ca, or backbone to use N, CA and C in the pairs that have them all.
flexibility_atoms: ca

# ---- Output ----

# Whether to write the rows of the per-residue table. auto: for up to 20,000 chains, since a
# whole archive would give billions.
residue_table: auto
# A larger table is written as Parquet only.
max_tsv_rows: 1000000
# How many top hits get viewer files. `hingescreen show` writes them for any other.
top_hits: 10
# The run fails if a larger share of the files and downloads does.
max_failed_share: 0.5

# ---- Jobs. Results do not depend on these. ----

# Pairs for each comparison job, and files for each extraction job. null: chosen from the work.
shard_size: null
files_per_shard: null

# ---- Downloads ----

# null: the user's cache folder, such as ~/.cache/hingescreen/structures. Runs may share it.
cache: null
# Ask the archives which listed entries have changed. `entries: all` always does.
refresh: false
# Tried in order. {id}, {extended_id} and {hash} are filled in.
entry_urls:
  - https://files.rcsb.org/download/{id}.cif.gz
  - https://files.wwpdb.org/pub/pdb/data/structures/divided/mmCIF/{hash}/{id}.cif.gz
# The folder of the lists of current and removed entries: one address, or several to try in order.
holdings_url:
  - https://files.wwpdb.org/pub/pdb/holdings/
  - https://files.wwpdb.org/pub/wwpdb/pdb/holdings/
  - https://files-beta.wwpdb.org/pub/wwpdb/pdb/holdings/
alphafold_url: https://alphafold.ebi.ac.uk/api/prediction/
# The archives ask for only a few connections at once.
connections: 4
retries: 4
# Seconds of silence after which a request has failed.
timeout: 30

# ---- Training ----

# Seeds the sampling of pairs and the choice of held-out families.
seed: 1
