$schema: https://json-schema.org/draft/2020-12/schema
title: clusterlasso config
description: Every key is explained in README.md beside this file.
type: object
additionalProperties: false
properties:
  results: {type: string, minLength: 1, default: results}
  datasets:
    description: a section of datasets, or the name of a sheet of them
    type: [object, string]
    minLength: 1
    default: {}
    additionalProperties: {$ref: "#/$defs/dataset"}
  analyses: {$ref: "#/$defs/analyses"}
  filter: {$ref: "#/$defs/filter"}
  clusterings: {$ref: "#/$defs/clusterings"}
  fit: {$ref: "#/$defs/fit"}
  cv: {$ref: "#/$defs/cv"}
  screen: {$ref: "#/$defs/screen"}
  signature: {$ref: "#/$defs/signature"}
  sweep: {$ref: "#/$defs/sweep"}
  simulations:
    type: object
    default: {}
    additionalProperties: {$ref: "#/$defs/simulation"}
  paper: {$ref: "#/$defs/paper"}

$defs:
  names:
    type: array
    items: {type: string, minLength: 1}
    uniqueItems: true
    default: []

  analyses:
    type: array
    minItems: 1
    uniqueItems: true
    items:
      type: string
      enum: [cluster_lasso, differential, association, fine_mapping, polygenic]

  dataset:
    type: object
    additionalProperties: false
    required: [features]
    properties:
      features: {type: array, minItems: 1, items: {type: string, minLength: 1}}
      samples: {$ref: "#/$defs/names"}
      responses:
        type: array
        default: []
        items: {$ref: "#/$defs/response"}
      covariates: {$ref: "#/$defs/names"}
      categorical: {$ref: "#/$defs/names"}
      principal_components: {type: integer, minimum: 0, maximum: 100, default: 0}
      transform: {type: string, enum: [none, counts, log_cpm, log2], default: none}
      log2_offset: {type: number, minimum: 0}
      exclude: {$ref: "#/$defs/names"}
      annotation: {type: string, minLength: 1}
      symbol_column: {type: string, minLength: 1}
      genes: {type: string, minLength: 1}
      gene_sets: {$ref: "#/$defs/names"}
      genome_build:
        description: the name of an assembly, such as GRCh38
        type: string
        pattern: ^[A-Za-z][A-Za-z0-9._-]*$
      replicates: {type: string, minLength: 1}
      traits: {$ref: "#/$defs/traits"}
      missing:
        type: [array, object]
        items: {type: string}
        additionalProperties: {type: array, items: {type: string}}
      join: {type: string, enum: [id, position]}
      id_column: {type: string}
      orientation: {type: string, enum: [samples_in_rows, features_in_rows]}
      decimal: {type: string, enum: [".", ","]}
      encoding: {type: string}
      features_sheet: {type: string}
      samples_sheet: {type: string}
      layer: {type: string}
      vcf_field: {type: string, enum: [GT, DS]}
      missing_calls: {type: string, enum: [missing, reference]}
      kind: {type: string, enum: [expression, genotypes]}
      map: {type: string, minLength: 1}
      analyses: {$ref: "#/$defs/analyses"}
      filter: {$ref: "#/$defs/filter"}
      clusterings: {$ref: "#/$defs/clusterings"}
      fit: {$ref: "#/$defs/fit"}
      cv: {$ref: "#/$defs/cv"}
      screen: {$ref: "#/$defs/screen"}
      signature: {$ref: "#/$defs/signature"}
      sweep: {$ref: "#/$defs/sweep"}

  signature:
    type: [object, "null"]
    additionalProperties: false
    properties:
      size: {type: integer, minimum: 1, maximum: 200}

  sweep:
    description: "a section of keys with their values, as in {filter.top_variance: [500, 1000]}"
    type: [object, "null"]

  traits:
    type: object
    additionalProperties: false
    required: [file]
    properties:
      file: {type: string, minLength: 1}
      window: {type: [integer, "null"], minimum: 0, default: null}
      transform: {type: string, enum: [none, counts, log_cpm, log2], default: none}
      log2_offset: {type: number, minimum: 0}
      normal_scores: {type: boolean, default: false}
      hidden_factors: {type: integer, minimum: 0, maximum: 1000, default: 0}
      permutations: {type: integer, minimum: 100, maximum: 100000, default: 1000}

  response:
    type: [string, object]
    minLength: 1
    additionalProperties: false
    required: [name]
    properties:
      name: {type: string, minLength: 1}
      column: {type: string, minLength: 1}
      type: {type: string, enum: [quantitative, binary, multiclass, survival]}
      time: {type: array, minItems: 1, uniqueItems: true, items: {type: string, minLength: 1}}
      event: {type: string, minLength: 1}
      strata: {$ref: "#/$defs/names"}
      positive: {type: array, items: {type: string}}
      negative: {type: array, items: {type: string}}
      transform: {type: string, enum: [none, log, rank]}
      by: {type: string, minLength: 1}
      contrasts:
        description: 'pairwise, or a section of named differences, as in {milk: "lactate - virgin"}'
        type: [object, string]
        pattern: ^pairwise$
        minProperties: 1
        additionalProperties: {type: string, minLength: 1}

  filter:
    type: object
    additionalProperties: false
    properties:
      top_variance: {type: [integer, "null"], minimum: 1, default: 5000}
      max_missing: {type: number, minimum: 0, maximum: 1, default: 0.5}
      min_maf: {type: number, minimum: 0, maximum: 0.5, default: 0.01}
      min_info: {type: number, minimum: 0, maximum: 1, default: 0.3}
      min_cpm: {type: number, minimum: 0, default: 1.0}
      min_cpm_share: {type: number, minimum: 0, maximum: 1, default: 0.1}

  clusterings:
    type: object
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        method: {type: string, enum: [cancor, average, groups]}
        tau:
          description: auto, or a number from 0 to 1
          type: [number, string]
          pattern: ^auto$
          minimum: 0
          maximum: 1
        max_size: {type: [integer, "null"], minimum: 1}
        window: {type: [integer, "null"], minimum: 20}
        height: {type: number, minimum: 0, maximum: 1}
        clusters: {type: integer, minimum: 1}
        file: {type: string, minLength: 1}
        column: {type: string, minLength: 1}
        unassigned: {type: array, items: {type: string}}

  fit:
    type: object
    additionalProperties: false
    properties:
      methods:
        type: array
        items: {type: string, enum: [lasso, crl, cgl, enet, sgl, mixture]}
        default: [lasso, crl, cgl, mixture]
      align_signs: {type: boolean, default: true}
      enet_l1_ratio: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.2}
      sgl_l1_ratio: {type: number, exclusiveMinimum: 0, maximum: 1, default: 0.95}
      lambdas: {type: integer, minimum: 2, maximum: 1000, default: 100}
      lambda_min_ratio:
        {type: [number, "null"], exclusiveMinimum: 0, exclusiveMaximum: 1, default: null}
      tol: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.0005}
      stop_early: {type: [boolean, "null"], default: null}

  cv:
    type: object
    additionalProperties: false
    properties:
      folds: {type: integer, minimum: 2, maximum: 1000, default: 10}
      seed: {type: integer, minimum: 0, maximum: 4294967295, default: 1}
      group_by: {type: [string, "null"], default: null}
      fold_column: {type: [string, "null"], default: null}

  screen:
    type: object
    additionalProperties: false
    properties:
      lambda: {type: string, enum: [min, 1se], default: min}
      fdr: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.1}
      false_clusters: {type: number, exclusiveMinimum: 0, maximum: 100, default: 1.0}

  simulation:
    type: object
    additionalProperties: false
    required: [dataset]
    properties:
      dataset: {type: string}
      scenarios:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: string, enum: [module, scattered, triples]}
        default: [module, scattered, triples]
      methods:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: string, enum: [ranking, enet, lasso, crl, cgl, sgl, marginal]}
        default: [ranking, enet, lasso, crl, marginal]
      noise: {type: [number, "null"], minimum: 0, default: null}
      runs: {type: integer, minimum: 2, maximum: 10000, default: 20}
      seed: {type: integer, minimum: 0, maximum: 4294967295, default: 1}

  paper:
    type: object
    additionalProperties: false
    properties:
      scenarios:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: string, enum: [Aa, Ab, Ac, Ad, Ba, Bb, Bc, Bd, C, D1, D2]}
        default: [Aa, Ab, Ac, Ad, Ba, Bb, Bc, Bd, C, D1, D2]
      runs: {type: integer, minimum: 2, maximum: 10000, default: 50}
      seed: {type: integer, minimum: 0, maximum: 4294967295, default: 1}
      riboflavin: {type: [string, "null"], default: null}
