$schema: "https://json-schema.org/draft/2020-12/schema"
description: The values that each setting may take. config/config.yaml gives defaults and meanings.
type: object
additionalProperties: false
properties:
  pairs: {type: [string, 'null'], minLength: 1}
  structures: {type: [string, array, 'null'], minLength: 1, items: {type: string, minLength: 1}}
  entries: {type: [string, 'null'], minLength: 1}
  only_entries: {type: boolean}
  query: {type: [string, array, 'null'], minLength: 1, items: {type: string, minLength: 1}}
  trajectory: {type: [string, array, 'null'], minLength: 1, items: {type: string, minLength: 1}}
  topology: {type: [string, 'null'], minLength: 1}
  stride: {type: integer, minimum: 1}
  sifts: {type: [string, 'null'], minLength: 1}
  labels: {type: [string, 'null'], minLength: 1}
  outdir: {type: string, minLength: 1}
  min_length: {type: integer, minimum: 1}
  max_length: {type: [integer, 'null'], minimum: 1}
  max_resolution: {type: [number, 'null'], exclusiveMinimum: 0}
  methods: {type: [string, array, 'null'], minLength: 1, items: {type: string, minLength: 1}}
  min_plddt: {type: number, minimum: 0, maximum: 100}
  predicted: {enum: [auto, true, false]}
  all_models: {type: boolean}
  match: {enum: [sequence, shape, number, order]}
  min_identity: {type: number, minimum: 0.3, maximum: 1}
  min_coverage: {type: number, minimum: 0.1, maximum: 1}
  min_matched: {type: integer, minimum: 4}
  max_p_value: {type: number, exclusiveMinimum: 0, maximum: 1}
  max_partners: {anyOf: [{type: [integer, 'null'], minimum: 1}, {const: exhaustive}]}
  exhaustive: {type: boolean}
  max_conformers: {anyOf: [{type: [integer, 'null'], minimum: 2}, {const: exhaustive}]}
  assemblies: {type: boolean}
  prefilter: {type: boolean}
  ss_table: {type: [string, 'null'], minLength: 1}
  ss_threshold: {type: [number, 'null']}
  rigid_rmsd: {type: number, minimum: 0}
  max_hinges: {type: integer, minimum: 1, maximum: 50}
  hinge_rule: {enum: [adaptive, threshold, bic]}
  min_angle: {type: number, minimum: 0, maximum: 180}
  min_domain_size: {type: integer, minimum: 8}
  fragment_rmsd: {type: number, exclusiveMinimum: 0}
  bic_sigma: {type: number, exclusiveMinimum: 0}
  sigma: {type: number, exclusiveMinimum: 0}
  gamma: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  flexibility_atoms: {enum: [ca, backbone]}
  n_states: {type: [integer, 'null'], minimum: 1}
  residue_table: {enum: [auto, true, false]}
  max_tsv_rows: {type: integer, minimum: 0}
  top_hits: {type: integer, minimum: 0, maximum: 100}
  max_failed_share: {type: number, minimum: 0, maximum: 1}
  shard_size: {type: [integer, 'null'], minimum: 1}
  files_per_shard: {type: [integer, 'null'], minimum: 1}
  cache: {type: [string, 'null'], minLength: 1}
  refresh: {type: boolean}
  entry_urls: {type: [string, array], minItems: 1, pattern: '^https?://.*\{(extended_)?id\}', items: {type: string, pattern: '^https?://.*\{(extended_)?id\}'}}
  holdings_url: {type: [string, array], minItems: 1, pattern: '^https?://', items: {type: string, pattern: '^https?://'}}
  alphafold_url: {type: string, pattern: '^https?://'}
  connections: {type: integer, minimum: 1, maximum: 32}
  retries: {type: integer, minimum: 0}
  timeout: {type: number, exclusiveMinimum: 0}
  seed: {type: integer, minimum: 0}
