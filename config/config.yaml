# Every setting, with its default. Override them with --configfile FILE, or one at a time with
# --set KEY=VALUE (hingescreen) or --config KEY=VALUE (snakemake).
# Relative paths start at the folder where the command is given.

# ---- Inputs. With none at all, the built-in example is screened. ----

# A list of pairs, with columns chain_a and chain_b. Its ids are looked up in `structures` first,
# and otherwise downloaded.
pairs: null
# Structure files, folders, archives or a PDB mirror: one path or a list. Without `pairs`, every
# chain in them is screened.
structures: null
# A list of PDB ids, AlphaFold DB accessions or chains to download and screen, or `all` for the PDB.
entries: null
# With both `entries` and `structures`: screen only the entries, taking them from `structures`.
only_entries: false
# Chains or files to compare with all the others: a list, or names separated by commas.
query: null
# Trajectories: one path or a list. Each frame is screened as a chain, named ENTRY_CHAIN@FRAME.
trajectory: null
# The file that names their atoms: a PSF, prmtop or TPR file, or a structure with the same atoms.
topology: null
# Read every Nth frame of a trajectory.
stride: 1
# A list with columns chain and label: what you know some chains or entries to be, such as `active`.
# A label names the state that its chain falls in. It never changes the states.
labels: null
# SIFTS's pdb_chain_uniprot.tsv, for the UniProt accessions of entries whose files give none.
sifts: null
# The folder for the tables, the report and the chain store.
outdir: results

# ---- Filters. Listed pairs and queries are exempt from the first four. ----

# The fewest and the most residues of a chain.
min_length: 30
max_length: null
# In Å. Entries that state no resolution, such as NMR structures, pass.
max_resolution: null
# The experimental method must contain one of these words, as in [x-ray, microscopy]. Empty: any.
methods: []
# Residues of predicted models below this pLDDT count as missing, or they would look mobile.
min_plddt: 70
# Whether the B-factor column holds pLDDT: true, false, or auto to recognise it.
predicted: auto
# Read every model of a file, such as an NMR ensemble, as ENTRY_CHAIN@MODEL. false: only the first.
all_models: false

# ---- Which chains are compared, and which of their residues correspond ----

# sequence, or shape for a structural alignment that finds relatives at any sequence identity.
# Listed pairs may also use number (equal residue numbers) or order (first with first, and so on).
match: sequence
# The sequence identity at which two chains count as one protein, and are compared.
min_identity: 0.9
# The fraction of the shorter chain that their alignment must cover.
min_coverage: 0.8
# A pair with fewer aligned residues gets the verdict `unmatched`.
min_matched: 20
# With match: shape, the largest p-value of an alignment against unrelated chains of those lengths.
max_p_value: 0.00005
# With match: shape and no query, two chains of different proteins are aligned only if one is among
# this many best hits of the other. null or exhaustive: no limit.
max_partners: 50
# Compare every pair of chains, not only one representative of each conformer.
exhaustive: false
# The most conformers of one protein that are compared pair by pair. null or exhaustive: no limit.
max_conformers: 12
# Also compare biological assemblies, for motions between chains.
assemblies: false

# ---- Hinges and states ----

# Drop a pair before any superposition if its SS is under the threshold. SS is the local-structure
# similarity score of Suematsu and Shibuya, not secondary structure. Not used with match: shape.
prefilter: true
# The log-odds table that SS is computed from, as `hingescreen train` writes it. null: the built-in.
ss_table: null
# The lowest SS that passes. null: the threshold that the table was calibrated with.
ss_threshold: null
# In Å. Chains with a lower C-alpha RMSD are one conformer, and a pair of them is `rigid`.
rigid_rmsd: 0.5
# The most hinges in a pair. RMSDh(k), the RMSD with k hinges allowed, is computed for k up to this.
max_hinges: 10
# How the number of hinges is chosen. adaptive: against the pair's own noise. threshold and bic are
# the published rules of Shibuya, and of Koyano and Shibuya.
hinge_rule: adaptive
# In degrees. Parts that rotate less than this against each other are one domain, unless they
# translate far. At 0, the pair's own noise decides.
min_angle: 0.0
# A moving part with fewer rigid residues is a loop or a terminus, not a domain.
min_domain_size: 22
# In Å, for hinge_rule: threshold. Hinges are added until every fragment's RMSD is under this.
fragment_rmsd: 1.5
# In Å, for hinge_rule: bic. The standard deviation of the noise that the criterion assumes.
bic_sigma: 0.895
# For Nigham and Hsu's flexibility f: the error of a coordinate in Å, and the significance level,
# which is the probability that any fragment of a rigid pair is called flexible.
sigma: 0.2
gamma: 0.05
# The atoms that f is computed on: ca, or backbone for N, CA and C in pairs that have them all.
flexibility_atoms: ca
# Cut each protein's tree of conformations into this many states, or into as many as it has
# conformers if those are fewer. null: the number is chosen from the data.
n_states: null

# ---- Output ----

# Whether to fill the table `residues`, which has a row for each residue of each moving pair.
# auto: only for up to 20,000 chains, since the whole PDB would give billions of rows.
residue_table: auto
# A table with more rows is written as Parquet only, without a TSV copy.
max_tsv_rows: 1000000
# How many of the top-ranked proteins get viewer files. `hingescreen show` writes them for others.
top_hits: 10
# The run fails if more than this fraction of its inputs cannot be read or downloaded.
max_failed_share: 0.5

# ---- Job sizes. No result depends on them. ----

# Pairs in each comparison job, and files in each extraction job. null: chosen from the input size.
shard_size: null
files_per_shard: null

# ---- Downloads ----

# Where downloads are kept. Runs may share it. null: the user's cache folder, such as
# ~/.cache/hingescreen/structures.
cache: null
# Ask the servers which listed entries have been revised. `entries: all` always does.
refresh: false
# Where PDB entries come from, tried in order. {id}, {extended_id} and {hash} are filled in.
entry_urls:
  - https://files.rcsb.org/download/{id}.cif.gz
  - https://files.wwpdb.org/pub/pdb/data/structures/divided/mmCIF/{hash}/{id}.cif.gz
# The folder with the lists of current and removed entries: one URL, or several to try in order.
holdings_url:
  - https://files.wwpdb.org/pub/pdb/holdings/
  - https://files.wwpdb.org/pub/wwpdb/pdb/holdings/
  - https://files-beta.wwpdb.org/pub/wwpdb/pdb/holdings/
# The AlphaFold DB API, which lists the models of a UniProt accession.
alphafold_url: https://alphafold.ebi.ac.uk/api/prediction/
# Simultaneous connections. The servers' operators ask for only a few.
connections: 4
# How often a failed request is repeated.
retries: 4
# Seconds without an answer after which a request has failed.
timeout: 30

# ---- Training an SS table ----

# The random seed for sampling pairs and for choosing the held-out families.
seed: 1
